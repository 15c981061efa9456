"""Programs written against any release keep working, and its caches keep opening."""

import json
import shutil

import pytest

import upc_widgets as upc
from tests.promises import released

pytestmark = pytest.mark.parametrize(
    "release", sorted(path.parent for path in released.HERE.glob("*/signatures.json")), ids=lambda p: p.name
)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_every_public_name_takes_the_arguments_that_it_took(release):
    now = released.signatures()
    for name, before in recorded(release, "signatures").items():
        assert name in now
        if before is not None:
            positional = [p for p in before if "POSITIONAL" in p[1]]
            assert now[name][: len(positional)] == positional, name
            assert [p for p in before if p not in now[name]] == [], name
            assert [p for p in now[name] if p not in before and p[2] is None] == [], name


def test_every_kind_of_check_keeps_its_p_values_and_verdict(release):
    now = released.numbers()
    for code, before in recorded(release, "numbers").items():
        assert now[code] == before | {"p": pytest.approx(before["p"], rel=1e-6, abs=0)}, code


def test_the_default_list_grows_only_at_its_end(release):
    before = recorded(release, "others")["defaults"]
    assert [repr(check) for check in upc.default_checks(released.fit())][: len(before)] == before


def test_a_cache_resumes_without_simulating(release, tmp_path):
    def never(rng):
        raise AssertionError("the cache was not used")

    cache = shutil.copytree(release / "cache", tmp_path / "cache")
    assert released.calibrated(never, cache) == recorded(release, "others")["calibrated"]
