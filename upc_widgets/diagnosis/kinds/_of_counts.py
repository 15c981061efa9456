"""How over-dispersion, extra zeros and outliers in counts are told apart."""

from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._target import Signal
from upc_widgets.stats._averaged import chi2_log_tail
from upc_widgets.stats._noise_models import CountFits, fit_counts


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
