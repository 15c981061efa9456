"""A check that is written outside the package goes everywhere that a built-in one does."""

import dataclasses
import importlib
import subprocess
import sys
from dataclasses import dataclass, field
from typing import Literal

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from scipy import stats

import upc_widgets as upc
from tests.widgets import scenes
from tests.widgets.test_explorer import ask

FIT = scenes.rich()


@dataclass(frozen=True)
class Beyond(upc.BlockCheck):
    skip: int = 0
    cut: float = 0.5
    two_sided: bool = True
    side: Literal["low", "high"] = "high"

    def test_draw(self, u, covariates):
        u = u[self.skip :] if self.side == "high" else 1 - u[self.skip :]
        alternative = "two-sided" if self.two_sided else "greater"
        return stats.binomtest(int(np.sum(u > self.cut)), u.size, 1 - self.cut, alternative)


CHECK = Beyond("y", 2, cut=0.9, two_sided=False, side="low", where={"sex": "F"})


def test_it_gives_scipys_p_values_and_statistics_for_the_selected_rows():
    u = FIT["y"].u[:, FIT["y"].covariates["sex"] == "F"][:, 2:]
    counts = np.sum(u < 0.1, axis=1)
    result = upc.run(FIT, CHECK)
    assert result.p_draws == pytest.approx(stats.binom.sf(counts - 1, u.shape[1], 0.1))
    assert result.statistics == pytest.approx(counts / u.shape[1])
    assert (result.test, result.n) == ("Beyond", u.shape[1] + 2)


def test_it_is_a_value_whose_fields_keep_their_types():
    code = "Beyond('y', skip=2, cut=0.9, two_sided=False, side='low', where={'sex': 'F'})"
    assert repr(CHECK) == code
    assert {eval(code)} == {CHECK}
    loose = Beyond("y", np.int64(2), 1, np.False_)
    assert [type(value) for value in (loose.skip, loose.cut, loose.two_sided)] == [int, float, bool]
    assert eval(repr(Beyond("y", cut=np.inf))).cut == np.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"skip": 1.5}, "skip must be a whole number"),
        ({"skip": True}, "skip must be a whole number"),
        ({"cut": "0.5"}, "cut must be a number"),
        ({"cut": np.nan}, "cut must be a number"),
        ({"two_sided": "False"}, "must be True or False"),
        ({"side": "hihg"}, 'Did you mean "high"'),
        ({"sid": "low"}, 'Did you mean "side"'),
        ({"where": "sex"}, "a selection is a dict"),
    ],
    ids=str,
)
def test_a_wrong_field_is_refused(arguments, message):
    with pytest.raises(upc.InputError, match=message):
        Beyond("y", **arguments)


def test_fields_may_have_any_name_and_a_class_its_own_rules():
    @dataclass(frozen=True)
    class Odd(upc.BlockCheck):
        kind: "Literal[1, 2]" = 1
        aspect: str = "spread"
        on: int | None = None
        select: tuple = field(default_factory=tuple)
        lag: int = field(default=0, kw_only=True)

        def __post_init__(self):
            if self.lag < 0:
                raise ValueError("no going back")

        def test_draw(self, u, covariates):
            assert list(covariates) == list(FIT["y"].covariates)
            assert (covariates["sex"] == "M").all()
            covariates["sex"] = "spoilt"
            return u[0]

    check = Odd("y", select=(1, 2), where={"sex": "M"})
    explorer = upc.explore(FIT, check)
    ask(explorer, "set", field="kind", slot=0, value=2)
    ask(explorer, "set", field="on", slot=0, value=3)
    assert explorer.check == dataclasses.replace(check, kind=2, on=3)
    assert explorer.result.n
    ask(explorer, "stratify", name="age", add=False)
    assert explorer.check == upc.Dependence("y", "age", where={"sex": "M"})
    with pytest.raises(ValueError, match="no going back"):
        Odd("y", lag=-1)
    with pytest.raises(upc.InputError, match="Give a tuple"):
        Odd("y", select=[1])


def test_slips_in_the_class_are_explained():
    class Bare(upc.BlockCheck):
        skip: int = 0

        def test_draw(self, u, covariates):
            return 0.5

    class Wrong(upc.BlockCheck):
        def test_draw(self, u, covariates):
            return u

    with pytest.raises(upc.InputError, match="Put @dataclass"):
        Bare("y", skip=1)
    with pytest.raises(upc.InputError, match=r"(?s)the test Wrong returned.*one p-value"):
        upc.run(FIT, Wrong("y"))


def test_it_reports_plots_and_takes_a_reference():
    reference = upc.null_reference(scenes.simulate, 4)
    report = upc.report(FIT.thin(5), [CHECK, upc.Lag("y")], reference=reference)
    assert "y, Beyond (skip=2, cut=0.9, two_sided=False, side='low'), where sex is F" in str(report)
    assert report.results[0].p_calibrated in (0.2, 0.4, 0.6, 0.8, 1)
    assert "Beyond" in report.results[0].plot().to_json()


def test_the_explorer_controls_it_and_a_new_process_repeats_it(tmp_path):
    explorer = upc.explore(FIT, upc.Uniformity("y", where={"sex": "F"}))
    assert "Beyond" in next(c["options"] for c in explorer._controls if c["field"] == "kind")
    ask(explorer, "set", field="kind", slot=0, value="Beyond")
    assert [c["label"] for c in explorer._controls] == ["Block", "Check", "Skip", "Cut", "Two sided", "Side"]
    for name, value in {"skip": 2, "cut": 0.9, "two_sided": False, "side": "low"}.items():
        ask(explorer, "set", field=name, slot=0, value=value)
    ask(explorer, "pin")
    assert explorer.pinned == [CHECK]
    assert p_in_a_new_process(explorer.to_code(path=tmp_path / "fit.upc"), tmp_path) == [explorer.result.p]


def test_a_check_from_a_package_is_imported_wherever_the_script_runs(tmp_path, monkeypatch):
    package = tmp_path / "elsewhere" / "my_checks"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(
        "import upc_widgets as upc\nclass First(upc.BlockCheck):\n    def test_draw(self, u, _): return u[0]"
    )
    monkeypatch.syspath_prepend(package.parent)
    explorer = upc.explore(FIT, importlib.import_module("my_checks").First("y"))
    code = explorer.to_code(path=tmp_path / "fit.upc")
    assert "from my_checks import First" in code
    assert p_in_a_new_process(code, tmp_path) == [explorer.result.p]


def p_in_a_new_process(code, folder):
    (folder / "script.py").write_text(code + "print([result.p for result in report])")
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr + code
    return eval(done.stdout.splitlines()[-1])


CELLS = [
    """
from dataclasses import dataclass
from typing import Literal
import numpy as np
from scipy.stats import binomtest, norm
import upc_widgets as upc
uv, CUTS = upc.examples.penguins(draws=10), (0.2, 0.7)
def count(u, cut):
    return int(np.sum(u > cut))
""",
    """
@dataclass(frozen=True)
class Mine(upc.BlockCheck):
    side: Literal["a", "b"] = "a"
    def test_draw(self, u, covariates):
        return binomtest(count(u, CUTS[self.side == "b"]), u.size, 0.5)
def mine(u):
    return min([norm.sf(abs(np.mean(u) - cut)) for cut in CUTS])
explorer = upc.explore(uv)
explorer.pin(Mine("y", "b"))
explorer.pin(upc.Uniformity("y", test=mine))
""",
    """
class Mine(upc.BlockCheck):
    def test_draw(self, u, covariates):
        return u[0]
def mine(u):
    return u[1]
explorer.pin(Mine("y"))
explorer.pin(upc.Uniformity("y", test=mine))
expected = [upc.run(uv, check).p for check in explorer.pinned]
assert len(set(expected)) == 4
newest = mine
exec(explorer.to_code())
assert [result.p for result in report] == expected and mine is newest
""",
    "open('exported.py', 'w').write(explorer.to_code(path='fit.upc')); print(expected)",
]


def test_code_from_a_notebook_is_exported_as_it_was_pinned_with_all_that_it_uses(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in CELLS])
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    expected = eval(notebook.cells[-1].outputs[0]["text"])
    assert p_in_a_new_process((tmp_path / "exported.py").read_text(), tmp_path) == expected
