"""Many checks, adjusted together."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from upc_widgets._errors import quoted, warn
from upc_widgets._keywords import suggests_keywords
from upc_widgets.checks._check import Check, definition_of, require_checks
from upc_widgets.checks._defaults import explained_defaults
from upc_widgets.results import _display
from upc_widgets.results._reference import Reference
from upc_widgets.results._result import Result
from upc_widgets.results._run import Rules, assign_verdicts, attempt, with_reference_if_possible
from upc_widgets.results._tasks import with_progress
from upc_widgets.uvalues._collection import UValues, fit_of
from upc_widgets.uvalues._fit import Fit

if TYPE_CHECKING:
    from upc_widgets.diagnosis._diagnosis import Diagnosis

_COLUMNS = (
    "test",
    "n",
    "p",
    "p_adjusted",
    "p_bound",
    "p_bound_adjusted",
    "p_calibrated",
    "effect",
    "verdict",
)


class Report:
    """The results of several checks, adjusted together. It displays worst first.

    Attributes
    ----------
    results : list of Result
        In the order of the checks, with verdicts from the adjusted p-values.
    notes : tuple of str
        What was skipped, left out or dropped.
    cautions : tuple of str
        Reasons to trust no verdict: the sampler has not converged, or the data were not checked.
    alpha : float
        The level of the verdicts.
    adjust : str
        How the p-values were adjusted.

    Examples
    --------
    >>> checks = [upc.Extreme("y"), upc.Dependence("y", "sex")]
    >>> report = upc.report(upc.examples.penguins(), checks)
    >>> [result.verdict for result in report.results]
    ['no evidence', 'misfit']
    """

    def __init__(self, results: Sequence[Result], notes: Iterable[str], heading: _display.Heading) -> None:
        self.results, self.notes = list(results), tuple(dict.fromkeys(notes))
        self.alpha, self.adjust, self.cautions = heading.alpha, heading.adjust, heading.cautions
        self._heading = heading

    @property
    def table(self) -> pd.DataFrame:
        """One row per check, in their order. The `check` column holds each one's code."""
        rows = [(repr(r.check), *(getattr(r, column) for column in _COLUMNS)) for r in self.results]
        return pd.DataFrame(rows, columns=["check", *_COLUMNS]).astype({"p_calibrated": float})

    @property
    def misfits(self) -> list[Result]:
        """The results whose verdict is `"misfit"`, worst first."""
        return [result for result in _display.worst_first(self.results) if result.verdict == "misfit"]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return _display.as_text(self.results, self.notes, self._heading)

    def _repr_html_(self) -> str:
        return _display.as_html(self.results, self.notes, self._heading)

    @suggests_keywords
    def to_html(
        self, path: str | os.PathLike[str], *, title: str | None = None, diagnosis: "Diagnosis | bool" = True
    ) -> None:
        """Write the diagnosis, the table and the plots as one file that opens with no network.

        Parameters
        ----------
        path : path
        title : str, optional
            By default, the model's formula or name.
        diagnosis : Diagnosis or bool
            By default `diagnose` is run. Give one that was made with other options, or False for none.
        """
        from upc_widgets.plots._html import write_report

        write_report(self.results, self.notes, self._heading, path, title, diagnosis)


@suggests_keywords
def report(
    uv: UValues,
    checks: Iterable[Check] | None = None,
    *,
    adjust: str = "holm",
    alpha: float = 0.05,
    combine: str = "cauchy",
    reference: Reference | None = None,
) -> Report:
    """Run many checks, and adjust for their number.

    A check that cannot run gets the verdict `"not run"` and the reason, and the others go on.

    Parameters
    ----------
    uv : UValues
    checks : list of Check, optional
        By default, `default_checks(uv)`.
    adjust : {"holm", "bonferroni", "bh", "by", "none"}
    alpha, combine, reference
        As for `run`.

    Returns
    -------
    Report
        A result for each check, with verdicts from the adjusted p-values.

    Examples
    --------
    >>> upc.report(upc.examples.penguins()).misfits[0].check
    Dependence('y', 'sex')
    """
    rules = Rules(alpha, combine, adjust, reference)
    chosen, notes = checks_and_notes(fit := fit_of(uv), checks)
    attempts = [attempt(fit, check) for check in with_progress(chosen, len(chosen), "checks", delay=3)]
    return assemble(fit, attempts, notes, rules)


def checks_and_notes(fit: Fit, checks: Any) -> tuple[list[Check], list[str]]:
    chosen, left_out = explained_defaults(fit) if checks is None else (require_checks(checks), [])
    used = {name for check in chosen for name in definition_of(check).blocks}
    own = [
        f"Block {quoted(name)}: {note}" for name, block in fit.items() if name in used for note in block.notes
    ]
    return chosen, [*fit.notes, *left_out, *own]


def assemble(
    fit: Fit, attempts: Sequence[tuple[Result, list[str]]], notes: list[str], rules: Rules
) -> Report:
    doubts = list(dict.fromkeys(doubt for _, own in attempts for doubt in own))
    for doubt in doubts:
        warn(doubt)
    results = [result for result, _ in attempts]
    if rules.reference is not None:
        waiting = with_progress(results, len(results), "calibrating", delay=3)
        results = [with_reference_if_possible(result, fit, rules.reference) for result in waiting]
    results = assign_verdicts(results, rules)
    of_blocks = {note for block in fit.values() for note in block.notes}
    others = [note for result in results if result.n for note in result.notes if note not in of_blocks]
    heading = _display.Heading.of(fit, rules.alpha, rules.adjust)
    return Report(results, [*fit.cautions, *doubts, *notes, *others], heading)
