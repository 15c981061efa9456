"""Running checks, and judging their p-values alone or as a family."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from upc_widgets._errors import InputError, require_choice, warn
from upc_widgets._keywords import suggests_keywords
from upc_widgets.checks._check import Check, require_check
from upc_widgets.checks._reference import Reference, calibrated
from upc_widgets.checks._result import Result
from upc_widgets.stats import _adjust, _combine
from upc_widgets.uvalues._collection import UValues, require_uvalues


def require_level(what: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{what} must be a number between 0 and 1, such as 0.05, not {value!r}.")
    return float(value)


@dataclass(frozen=True)
class Rules:
    """How p-values become verdicts."""

    alpha: float = 0.05
    combine: str = "cauchy"
    adjust: str = "none"
    reference: Reference | None = None

    def __post_init__(self) -> None:
        require_level("alpha", self.alpha)
        require_choice("combination", self.combine, _combine.COMBINATIONS)
        require_choice("adjustment", self.adjust, _adjust.ADJUSTMENTS)
        if not isinstance(self.reference, Reference | None):
            raise InputError(f"reference must come from upc.null_reference, not be {self.reference!r:.60}.")


@suggests_keywords
def run(
    uv: UValues,
    check: Check,
    *,
    alpha: float = 0.05,
    combine: str = "cauchy",
    reference: Reference | None = None,
) -> Result:
    """Run one check on every draw, and combine the p-values.

    Parameters
    ----------
    uv : UValues
    check : Check
    alpha : float
        The level of the verdict.
    combine : {"cauchy", "harmonic", "exchangeable", "bound"}
    reference : Reference, optional
        From `null_reference`. It adds `p_calibrated`.

    Raises
    ------
    InputError
        If the check cannot run, as on an empty selection or a constant covariate.

    Examples
    --------
    >>> result = upc.run(upc.examples.penguins(), upc.Dependence("y", "species"))
    >>> result.test, result.verdict
    ('kruskal_wallis', 'misfit')
    """
    rules = Rules(alpha, combine, reference=reference)
    measured, doubts = measure(require_uvalues(uv), require_check(check))
    for doubt in doubts:
        warn(doubt)
    if reference is not None:
        measured = simulated(measured, uv, reference)
    return judged([measured], rules)[0]


def measure(uv: UValues, check: Check) -> tuple[Result, list[str]]:
    """A result with no verdict yet, and the doubts to warn about."""
    plan = check._plan(uv)
    statistics, p = plan.measure()
    statistics.flags.writeable = p.flags.writeable = False
    doubts = list(dict.fromkeys(plan.rows.doubts))
    notes = tuple(dict.fromkeys([*doubts, *plan.rows.notes]))
    return Result(check, plan.test, int(plan.n), statistics, p, notes, uv), doubts


def attempt(uv: UValues, check: Check) -> tuple[Result, list[str]]:
    """Like `measure`, but a check that cannot run gives a result that says why."""
    try:
        return measure(uv, check)
    except InputError as error:
        return Result(check, "", 0, np.empty(0), np.empty(0), (str(error),), None), []


def simulated(result: Result, uv: UValues, reference: Reference) -> Result:
    p_draws, notes = reference._p_draws(result.check, uv)
    return replace(result, notes=(*result.notes, *notes), _reference=reference, _simulated=p_draws)


def simulated_if_possible(result: Result, uv: UValues, reference: Reference | None) -> Result:
    if reference is None or not result.p_draws.size:
        return result
    try:
        return simulated(result, uv, reference)
    except InputError as error:
        return replace(result, notes=(*result.notes, f"Not calibrated: {error}"))


def judged(results: Sequence[Result], rules: Rules) -> list[Result]:
    """The results with their combined p-values and verdicts, adjusted together."""
    ran = [result for result in results if result.p_draws.size]
    p = [_combine.combine(result.p_draws, rules.combine) for result in ran]
    bound = [_combine.combine(result.p_draws, "bound") for result in ran]
    adjusted = [
        _adjust.adjust(values, rules.adjust).tolist() if len(ran) > 1 else values for values in (p, bound)
    ]
    pairs = [(result.p_draws, result._simulated) for result in ran]
    rows = zip(p, bound, *adjusted, calibrated(pairs, rules.combine), strict=True)

    def finished(result: Result) -> Result:
        p, bound, p_adjusted, bound_adjusted, (p_calibrated, n_sims) = next(rows)
        verdict = (
            "misfit" if bound_adjusted <= rules.alpha else "suspect" if p_adjusted <= rules.alpha else None
        )
        if verdict == "suspect" and p_calibrated is not None and 1 / (n_sims + 1) <= rules.alpha:
            verdict = "misfit" if p_calibrated <= rules.alpha else None
        return replace(
            result,
            p=p,
            p_bound=bound,
            p_adjusted=p_adjusted,
            p_bound_adjusted=bound_adjusted,
            p_calibrated=p_calibrated,
            verdict=verdict or "no evidence",
            _combine=rules.combine,
        )

    return [finished(result) if result.p_draws.size else result for result in results]
