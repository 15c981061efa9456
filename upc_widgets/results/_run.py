"""Running checks, and judging their p-values alone or as a family."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from upc_widgets._arguments import require_level
from upc_widgets._errors import InputError, require_choice, warn
from upc_widgets._keywords import suggests_keywords
from upc_widgets.checks._check import Check, definition_of, require_check
from upc_widgets.results._averaging import Averaging
from upc_widgets.results._reference import Reference, calibrate, simulations_of
from upc_widgets.results._result import Evidence, Result, evidence_of, not_run, with_evidence
from upc_widgets.stats import _adjust, _combine
from upc_widgets.uvalues._collection import UValues, fit_of
from upc_widgets.uvalues._fit import Fit

# Simulated data may differ a little in size, as by missing values.
_SIZE_TOLERANCE = 0.2


@dataclass(frozen=True)
class Rules:
    """How p-values become verdicts."""

    alpha: float = 0.05
    combine: str = "cauchy"
    adjust: str = "none"
    reference: Reference | None = None

    def __post_init__(self) -> None:
        require_level("alpha", self.alpha)
        require_choice("combination", self.combine, (*_combine.COMBINATIONS, _combine.AVERAGED))
        require_choice("adjustment", self.adjust, _adjust.ADJUSTMENTS)
        simulations_of(self.reference)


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
    combine : {"cauchy", "harmonic", "exchangeable", "bound", "averaged"}
        `"averaged"` gives a calibrated p-value with no refit, and the verdict then goes by `p` alone.
    reference : Reference, optional
        From `null_reference`. It adds `p_calibrated`.

    Returns
    -------
    Result
        The p-value, the verdict, and a sentence on what they suggest.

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
    measured, doubts = measure(fit := fit_of(uv), require_check(check))
    for doubt in doubts:
        warn(doubt)
    if fit.unconverged:
        measured = replace(measured, notes=(fit.unconverged, *measured.notes))
    return assign_verdicts([with_reference(measured, fit, reference)], rules)[0]


def measure(fit: Fit, check: Check) -> tuple[Result, list[str]]:
    """A result with no verdict yet, and the doubts to warn about."""
    plan = definition_of(check).plan(fit)
    statistics, p = plan.measure()
    statistics.flags.writeable = p.flags.writeable = False
    doubts = list(dict.fromkeys(plan.rows.doubts))
    notes = tuple(dict.fromkeys([*doubts, *plan.rows.notes]))
    evidence = Evidence(check, fit, averaging=Averaging(check, int(plan.n), statistics, p, fit))
    return Result(check, plan.test, int(plan.n), statistics, p, notes, evidence), doubts


def attempt(fit: Fit, check: Check) -> tuple[Result, list[str]]:
    """Like `measure`, but a check that cannot run gives a result that says why."""
    try:
        return measure(fit, check)
    except InputError as error:
        return not_run(check, str(error)), []


def with_reference(result: Result, fit: Fit, reference: Reference | None) -> Result:
    if (simulations := simulations_of(reference)) is None:
        return result
    p_draws, size, notes = simulations.p_draws(result.check, fit)
    alike = not size or abs(size - result.n) <= _SIZE_TOLERANCE * max(size, result.n)
    if not alike:
        notes.append(
            f"The reference's simulations have {size:,} rows or pairs where these data have {result.n:,}, so "
            "they settle no verdict. Simulate data of the same size."
        )
    if (draws := min(p.size for p in p_draws if p.size)) < result.p_draws.size:
        notes.append(
            f"The reference's simulations have {draws:,} draw{'s' * (draws != 1)}, so the calibrated "
            f"p-value uses only {draws:,} of the {result.p_draws.size:,} draws here, which weakens it."
        )
    noted = replace(result, notes=(*result.notes, *notes))
    return with_evidence(noted, simulations=simulations, null_p_draws=p_draws, is_null_alike=alike)


def with_reference_if_possible(result: Result, fit: Fit, reference: Reference | None) -> Result:
    if not result.p_draws.size:
        return result
    try:
        return with_reference(result, fit, reference)
    except InputError as error:
        return replace(result, notes=(*result.notes, f"Not calibrated: {error}"))


def _averaging(result: Result) -> Averaging:
    averaging = evidence_of(result).averaging
    assert averaging is not None
    return averaging


def assign_verdicts(results: Sequence[Result], rules: Rules) -> list[Result]:
    """The results with their combined p-values and verdicts, adjusted together."""
    ran = [result for result in results if result.p_draws.size]
    is_averaged = rules.combine == _combine.AVERAGED
    p = [_averaging(r).p if is_averaged else _combine.combine(r.p_draws, rules.combine) for r in ran]
    bound = [_combine.combine(result.p_draws, "bound") for result in ran]
    adjusted = [
        _adjust.adjust(values, rules.adjust).tolist() if len(ran) > 1 else values for values in (p, bound)
    ]
    pairs = [(result.p_draws, evidence_of(result).null_p_draws) for result in ran]
    # A reference keeps p-values per draw, from which no averaged test can be made.
    calibrated = calibrate(pairs, "cauchy" if is_averaged else rules.combine)
    rows = zip(p, bound, *adjusted, calibrated, strict=True)

    def finished(result: Result) -> Result:
        p, bound, p_adjusted, bound_adjusted, (p_calibrated, n_sims) = next(rows)
        verdict = (
            "misfit" if bound_adjusted <= rules.alpha else "suspect" if p_adjusted <= rules.alpha else None
        )
        can_settle = evidence_of(result).is_null_alike and 1 / (n_sims + 1) <= rules.alpha
        if verdict == "suspect" and p_calibrated is not None and can_settle:
            verdict = "misfit" if p_calibrated <= rules.alpha else None
        if is_averaged:
            verdict = "misfit" if p_adjusted <= rules.alpha else None
            if (note := _averaging(result).note) and note not in result.notes:
                result = replace(result, notes=(*result.notes, note))
        if evidence_of(result).combine != rules.combine:
            result = with_evidence(result, combine=rules.combine)
        return replace(
            result,
            p=p,
            p_bound=bound,
            p_adjusted=p_adjusted,
            p_bound_adjusted=bound_adjusted,
            p_calibrated=p_calibrated,
            verdict=verdict or "no evidence",
        )

    return [finished(result) if result.p_draws.size else result for result in results]
