"""Exported code checks the right u-values, and exporting destroys nothing."""

import re
from dataclasses import replace

import numpy as np
import pytest

import upc_widgets as upc
from tests.widgets import scenes
from tests.widgets.test_explorer import ask, run_code
from upc_widgets.uvalues._collection import as_uvalues, fit_of

WRONG, RIGHT = scenes.rich(draws=8), scenes.rich(slope=1, draws=8)
WEIGHTS = np.ones(3)


def test_two_explorers_never_share_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorers = [upc.explore(uv, upc.Dependence("y", "age")) for uv in (WRONG, RIGHT)]
    for explorer in explorers:
        ask(explorer, "format", value="script")
    for explorer in explorers * 2:
        ask(explorer, "export")
    assert len(list(tmp_path.iterdir())) == 2
    for explorer in explorers:
        assert run_code(explorer._pins["code"])["report"].results[0].p == explorer.result.p

    taken = tmp_path / re.search(r"u-values[^']*", explorers[0]._pins["code"])[0]
    taken.write_text("mine now")
    ask(explorers[0], "export")
    assert taken.read_text() == "mine now"
    assert run_code(explorers[0]._pins["code"])["report"].results[0].p == explorers[0].result.p


def test_other_models_go_beside_the_named_file_and_over_none(tmp_path):
    (tmp_path / "fit-2.upc").write_text("mine")
    explorer = upc.explore({"wrong": WRONG, "right": RIGHT})
    for _ in range(2):
        found = run_code(explorer.to_code(path=tmp_path / "fit.upc"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fit-2.upc", "fit-3.upc", "fit.upc"]
    assert (tmp_path / "fit-2.upc").read_text() == "mine"
    assert found["reports"]["right"].results[0].p == upc.run(RIGHT, explorer.check).p


@pytest.mark.parametrize("wrap", [lambda uv: uv, lambda uv: {"only": uv}], ids=["one", "dict"])
def test_with_no_variable_the_code_refuses_whatever_else_is_called_uv(wrap):
    code = upc.explore(wrap(WRONG.thin(4))).to_code()
    for names in ({}, {"uv": wrap(RIGHT.thin(4))}, {"uv": 3}):
        with pytest.raises(NameError, match="in no variable"):
            run_code(code, **names)
    assert run_code(code, uv=wrap(WRONG.thin(4)))["report"].misfits


def test_an_exported_test_fails_when_the_data_were_not_checked(tmp_path):
    priors = fit_of(upc.UValues({"mu": RIGHT["mu"]}))
    uv = as_uvalues(replace(priors, unchecked=("y",)))
    assert str(upc.report(uv)).startswith("The data were not checked")
    assert "no evidence of misfit" not in str(upc.report(uv))
    with pytest.raises(AssertionError, match="not checked"):
        run_code(upc.explore(uv).to_code("pytest", path=tmp_path / "fit.upc"))["test_no_misfit"]()
    partly = upc.report(as_uvalues(replace(fit_of(RIGHT), unchecked=("z",))), [upc.Extreme("mu")])
    assert (partly.cautions, str(partly).splitlines()[0][-11:]) == ((), 'skipped "z"')


def test_what_cannot_be_written_as_code_is_named(tmp_path):
    def weighted(u):
        return min([weight * u[0] for weight in WEIGHTS])

    with pytest.raises(upc.InputError, match="weighted uses WEIGHTS"):
        upc.explore(RIGHT, upc.Uniformity("y", test=weighted)).to_code(path=tmp_path / "fit.upc")
