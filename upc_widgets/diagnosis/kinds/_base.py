"""What several kinds share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._dependence import Dependence
from upc_widgets.diagnosis._change import Change
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._fault import Fault, Tier
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis._words import how_far, in_points, level_scores, the_model
from upc_widgets.stats._averaged import chi2_log_tail
from upc_widgets.stats._components import chi2_score
from upc_widgets.stats._noise_models import CountFits, fit_counts
from upc_widgets.uvalues._covariate import Covariate

# The kinds that look at the mean, which cannot be tested once neighbours have been taken out of the scores.
MEANS = ("term", "curve", "interaction", "group", "slopes", "levels", "season", "link")


@dataclass(frozen=True, eq=False)
class AlongColumn(Fault):
    """A fault of the mean, along one covariate."""

    column: Column

    TIER = Tier.MEAN

    @property
    def on(self) -> tuple[str, ...]:
        return (self.column.name,)


def dependence(subject: Subject, column: Column, *, as_groups: bool = False, aspect: str = "level") -> Check:
    test = "kruskal_wallis" if as_groups and column.covariate.kind != "category" else "auto"
    return Dependence(subject.name, column.name, test=test, aspect=aspect)


def extremes(residuals: Residuals, codes: IntArray) -> tuple[int, int]:
    """The levels where the model is most surely too low, and too high; the surer first."""
    scores = level_scores(residuals, codes)
    high, low = int(np.argmax(scores)), int(np.argmin(scores))
    return (high, low) if scores[high] >= -scores[low] else (low, high)


def contrast_of_levels(residuals: Residuals, column: Column) -> str:
    first, second = extremes(residuals, column.codes)
    return (
        f"{the_model(residuals.subject)} is {how_far(residuals, column.codes == first)} where {column.name} "
        f"is {column.label(first)}, and {how_far(residuals, column.codes == second)} where it is "
        f"{column.label(second)}"
    )


def for_mean(subject: Subject, change: Change | None) -> Change | None:
    """A term that is missing from a block of slopes multiplies their covariate, which few terms can."""
    return change if subject.slope_of is None else None


def trying(change: Change | None, what: str) -> str:
    """A remedy, with its term if a formula can say it."""
    return f"Try {what}." if change is None else f"Try {what}: {change.terms[0]}."


def standard_predictor(subject: Subject) -> FloatArray | None:
    """Each draw's linear predictor, standardised; None if there is none or it does not vary between rows."""
    if subject.scale is None:
        return None
    predictor = subject.scale.predictor
    spreads = predictor.std(axis=1, keepdims=True)
    if spreads.min() <= 1e-12 * np.abs(predictor).max():
        return None
    return np.asarray((predictor - predictor.mean(axis=1, keepdims=True)) / spreads.mean())


def fitted_column(subject: Subject) -> Column:
    """The averaged fitted values, which serve sentences and pictures but no test."""
    assert subject.scale is not None
    scale = subject.scale
    fitted = scale.fitted if scale.trials is None or not in_points(subject) else scale.fitted / scale.trials
    return Column(Covariate("fitted value", pd.Series(fitted)))


def count_fits(residuals: Residuals) -> CountFits | None:
    """For Poisson and binomial data, how well each way of widening the family does."""
    subject, scale = residuals.subject, residuals.subject.scale
    if scale is None or subject.family not in ("poisson", "binomial") or subject.is_binary:
        return None
    return residuals.remembered(
        "counts", lambda: fit_counts(scale.observed, scale.fitted_after(residuals.shift), scale.trials)
    )


def gain(log_likelihood: float) -> Signal:
    """The evidence in a gain of likelihood from one more parameter."""
    chi2 = max(2 * log_likelihood, 0.0)
    return Signal(chi2_log_tail(chi2, 1), chi2, 1)


def neighbour_signal(
    subject: Subject, ranks: FloatArray, first: IntArray, second: IntArray, *, one_sided: bool
) -> Signal:
    """Whether pairs of rank scores are alike. The moments are those under permutation."""
    n, pairs = ranks.shape[1], first.size
    products = np.einsum("tp,tp->t", ranks[:, first], ranks[:, second])
    degrees = np.bincount(np.r_[first, second], minlength=n)
    variance = max(pairs - float(np.sum(degrees**2)) / n + 2 * pairs**2 / n**2, 0.1 * pairs) * (1 - 2 / n)
    scores = (products + pairs / n) / np.sqrt(variance)
    # Triangles of neighbours skew the sum, as in a chi-squared with these degrees of freedom.
    graph = sparse.csr_array((np.ones(2 * pairs), (np.r_[first, second], np.r_[second, first])), (n, n))
    skewness = (float(((graph @ graph) * graph).sum()) - (2 * pairs / n) ** 3) / variance**1.5
    if skewness > 0.01:
        df = 8 / skewness**2
        scores = chi2_score(np.maximum(df + scores * np.sqrt(2 * df), 0.01 * df), df)
    return Signal.of(subject.test(scores, one_sided=one_sided))


def explains_dispersion(other: Fault, residuals: Residuals, first: IntArray, second: IntArray) -> bool:
    """A latent process makes neighbours alike and adds variance. Is the likeness most of what is added?"""
    if other.kind not in ("dispersion", "zeros"):
        return False
    z = residuals.z - residuals.z.mean()
    return bool(np.mean(z[:, first] * z[:, second]) > 0.4 * (np.mean(z**2) - 1) > 0)
