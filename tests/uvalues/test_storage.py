"""Saving and loading."""

import datetime
import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import upc_widgets as upc
from upc_widgets.uvalues._collection import with_notes

FORMAT_1 = Path(__file__).with_name("format_1.upc")


def frame():
    days = pd.to_datetime(["2024-03-30 12:00", None, "2024-03-31 12:00", "2024-10-27 12:00"] * 3)
    columns = {
        "size": pd.Categorical(["S", "L", None, "M"] * 3, ["S", "M", "L", "XL"], ordered=True),
        "dose": pd.Categorical([10, 2, 2, 5] * 3, [10, 5, 2]),
        "day": days,
        "local": days.tz_localize("Europe/Paris"),
        "offset": days.tz_localize(datetime.timezone(datetime.timedelta(hours=5.5))),
        "wait": days - days[0],
        "count": pd.array([1, None, 2**60 + 1, 4] * 3, "Int64"),
        "flag": pd.array([True, None, False, True] * 3, "boolean"),
        "x": np.array([0.1, np.nan, np.inf, 4] * 3, np.float32),
        'it\'s "text"\n': ["é", None, "", "nan"] * 3,
    }
    return pd.DataFrame(columns, pd.Index(list("abcdefghijkl"), name="row"))


def example():
    """What format_1.upc was saved from."""
    rate = np.array([2.5, 3.0, 3.5])
    y = pd.Series([1, 4, 3, 3, 0, np.nan, 2, 7, 3, 1, 5, 2], frame().index)
    blocks = {
        "rate": upc.parameter(rate, stats.gamma(3)),
        "y": upc.observed(y, stats.poisson(rate[:, None]), covariates=frame().assign(double=2 * y)),
        "time": upc.censored(
            [[1, 2], [3, 4]], [[1, np.inf], [3.5, 4]], stats.expon(scale=rate[:, None, None])
        ),
    }
    return with_notes(upc.UValues(blocks, seed=7), "A note.")


def assert_same(loaded, original):
    assert (list(loaded), loaded.notes) == (list(original), original.notes)
    for name, block in original.items():
        np.testing.assert_array_equal(loaded[name].z, block.z)
        pd.testing.assert_frame_equal(loaded[name].covariates, block.covariates)
        assert (loaded[name].role, loaded[name].notes) == (block.role, block.notes)


def test_everything_survives_and_results_are_identical(tmp_path):
    uv = example()
    uv.save(tmp_path / "fit")
    loaded = upc.load(tmp_path / "fit")
    assert_same(loaded, uv)
    checks = [*upc.default_checks(uv), upc.Lag("y", order="dose"), upc.Dependence("y", "x", test="hoeffding")]
    assert upc.report(loaded, checks).table.equals(upc.report(uv, checks).table)
    assert upc.report(loaded).notes == upc.report(uv).notes


def test_format_1_still_opens():
    uv = upc.load(FORMAT_1)
    assert (list(uv), uv.n_draws, uv.notes) == (["rate", "y", "time"], 3, ("A note.",))
    np.testing.assert_allclose(uv["rate"].u[:, 0], stats.gamma.cdf([2.5, 3.0, 3.5], 3))
    np.testing.assert_allclose(uv["y"].z, example()["y"].z)
    pd.testing.assert_frame_equal(uv["y"].covariates[list(frame())], frame().drop("f"))
    assert '"double" is the outcome' in " ".join(upc.report(uv).notes)


def column(values, dtype=None):
    return st.lists(values, min_size=4, max_size=4).map(lambda items: pd.Series(items, dtype=dtype))


columns = st.one_of(
    column(st.floats()),
    column(st.none() | st.integers(-(2**63), 2**63 - 1), "Int64"),
    column(st.none() | st.booleans(), object),
    column(st.none() | st.text(max_size=4)),
    column(st.none() | st.text(max_size=4), "string"),
    column(st.none() | st.text(max_size=4) | st.integers(0, 9), "category"),
    column(st.none() | st.integers() | st.text(max_size=2) | st.dates(), object),
    column(st.none() | st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2100, 1, 1))),
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.text(max_size=5), st.dictionaries(st.text(max_size=5), columns, max_size=3), st.integers())
def test_any_block_survives(tmp_path_factory, name, covariates, seed):
    uv = upc.UValues(
        {name: upc.observed([0, 1, 1, 0], stats.bernoulli(0.5), covariates=covariates)}, seed=seed
    )
    path = tmp_path_factory.getbasetemp() / "any.upc"
    uv.save(path)
    assert_same(upc.load(path), uv)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.integers(0, FORMAT_1.stat().st_size - 1), st.integers(1, 255), st.booleans())
def test_a_damaged_file_is_refused_or_read_right(tmp_path_factory, place, flip, truncate):
    data = bytearray(FORMAT_1.read_bytes())
    data[place] ^= flip
    path = tmp_path_factory.getbasetemp() / "damaged.upc"
    path.write_bytes(data[:place] if truncate else data)
    try:
        loaded = upc.load(path)
    except upc.InputError:
        return
    assert not truncate
    assert_same(loaded, upc.load(FORMAT_1))


def rewritten(path, change):
    with zipfile.ZipFile(FORMAT_1) as old, zipfile.ZipFile(path, "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        manifest = json.loads(members["manifest.json"])
        change(members, manifest)
        for name, data in (members | {"manifest.json": json.dumps(manifest)}).items():
            new.writestr(name, data)
    return path


def test_a_newer_format_says_so(tmp_path):
    with pytest.raises(upc.InputError, match=r"format 3, which is newer.*Upgrade"):
        upc.load(rewritten(tmp_path / "new.upc", lambda _, manifest: manifest.update(version=3)))


def test_a_claim_of_a_huge_array_is_not_allocated(tmp_path):
    def inflate(members, manifest):
        header = io.BytesIO()
        np.lib.format.write_array_header_1_0(
            header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        )
        members[manifest["blocks"][0]["z"]] = header.getvalue() + bytes(24)

    with pytest.raises(upc.InputError, match=r"claims \(1000000, 1000000\)"):
        upc.load(rewritten(tmp_path / "huge.upc", inflate))


def test_load_runs_no_pickle(tmp_path):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    def plant(members, manifest):
        np.save(pickled := io.BytesIO(), np.array([Marker()]), allow_pickle=True)
        members[manifest["blocks"][0]["z"]] = pickled.getvalue()

    with pytest.raises(upc.InputError, match="holds object"):
        upc.load(rewritten(tmp_path / "pickle.upc", plant))
    assert not (tmp_path / "ran").exists()


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "fit.upc"
    path.write_bytes(b"the old file")

    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        example().save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"the old file", [path])


def test_wrong_paths_name_the_cause(tmp_path):
    with pytest.raises(upc.InputError, match="no folder"):
        example().save(tmp_path / "absent" / "fit.upc")
    with pytest.raises(upc.InputError, match="no file"):
        upc.load(tmp_path / "fit.upc")
