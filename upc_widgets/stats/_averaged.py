"""The averaged test: calibrated over posterior draws, with no refit.

Take statistics of one draw that are jointly standard normal on a true model. Their variance of 1 splits into
a part W that varies between draws and a part that the data fix, so their mean over draws is close to normal
with covariance I - W. Testing it against that is a score test for adding those directions to the model.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._mixing import effective_size, split
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.stats._random import make_key

# A direction with less variance than this left cannot be calibrated.
LEAST_VISIBLE = 0.12
# Such a direction is tested against this variance, which is safely too large.
_HIDDEN_VARIANCE = 0.4
# With more statistics than this, W is too large to estimate: pool them into one.
MOST_COMPONENTS = 24
# The test is asymptotic. docs/calibration.md has how it does with few rows.
LEAST_ROWS = 20
# With fewer draws, W is taken to be 0, which is always conservative.
_LEAST_DRAWS = 10
_BATCHES, _RESAMPLES = 20, 200


class Components(NamedTuple):
    """Statistics shaped `(draws, k)`, which within a draw are independent and standard normal."""

    values: FloatArray
    # Only large values are evidence. Then k is 1.
    one_sided: bool = False


@dataclass(frozen=True)
class AveragedTest:
    # The natural logarithm of the p-value, which does not underflow.
    log_p: float
    # The mean eigenvalue of I - W.
    visible: float
    # Whether a direction was too well fitted to calibrate.
    is_partial: bool
    # The statistic and its degrees of freedom, before allowing for the noise in W.
    chi2: float
    df: int
    # The mean over draws, and that divided by its variance.
    mean: FloatArray
    slope: FloatArray

    @property
    def p(self) -> float:
        return max(math.exp(self.log_p), SMALLEST_P)


def chi2_log_tail(chi2: float, df: float) -> float:
    """The logarithm of the upper tail, also where the tail itself underflows."""
    if (tail := float(special.chdtrc(df, max(chi2, 0.0)))) > 1e-290:
        return math.log(tail)
    a, x = df / 2, chi2 / 2
    return (a - 1) * math.log(x) - x - math.lgamma(a) - math.log1p(-(a - 1) / x)


def effective_draws(values: FloatArray) -> float:
    """How many independent draws these are worth, for the mean or the variance of any column."""
    if len(values) < 2 * _LEAST_DRAWS:
        return float(len(values))
    # The columns' sizes are noisy, so the least of them would be too low.
    return float(min(len(values), 1 / np.mean(1 / effective_size(split(values, 2)))))


def averaged_test(components: Components, effective: float | None = None) -> AveragedTest:
    """`effective` is the effective number of draws, if it is known."""
    values = np.clip(components.values, -1e50, 1e50)
    n_draws, k = values.shape
    mean = values.mean(axis=0)
    if n_draws < _LEAST_DRAWS:
        log_p = _log_tail(mean, np.ones(k), components.one_sided)
        return AveragedTest(log_p, 1.0, False, float(mean @ mean), k, mean, mean)
    centred = values - mean
    effective = effective_draws(values) if effective is None else effective
    raw, axes = np.linalg.eigh(centred.T @ centred / (n_draws - 1))
    w, kept_noise = _shrunk(np.maximum(raw, 0), effective)
    m, seen = mean @ axes, 1 - w >= LEAST_VISIBLE
    variance = np.where(seen, np.minimum(1, 1 - w + 0.01 * w**2), _HIDDEN_VARIANCE) + w / effective
    if k == 1:
        m = mean

    log_ps = [_log_tail(m, np.maximum(variance, 1), components.one_sided)]
    if seen.any():
        # W is estimated, which turns chi-squared into F as it does for Hotelling's test.
        df = int(seen.sum())
        nu = effective / max(float(np.mean((w[seen] / variance[seen]) ** 2)), 1e-9)
        bias = 1 + kept_noise * (df - 1) / nu
        nu /= kept_noise + (1 - kept_noise) / df
        log_ps.append(_log_tail(m[seen], variance[seen] * bias, components.one_sided, nu))
    if not seen.all():
        log_ps.append(_log_tail(m[~seen], variance[~seen], components.one_sided) + math.log(1 + seen.any()))
    is_wrong_side = components.one_sided and m[0] < 0
    return AveragedTest(
        min(*log_ps, 0.0),
        float(np.clip(1 - raw.mean(), 0, 1)),
        bool(1 - raw.max() < LEAST_VISIBLE),
        0.0 if is_wrong_side else float(np.sum(m**2 / variance)),
        int(seen.sum()) or k,
        mean,
        m / variance if k == 1 else axes @ (m / variance),
    )


def _shrunk(w: FloatArray, effective: float) -> tuple[FloatArray, float]:
    """Eigenvalues drawn together by as much as noise has spread them; and the share of noise left."""
    noise = (w.size - 1) * w.mean() ** 2 / effective
    kept = max(0.0, 1 - noise / w.var()) if w.var() > 0 else 1.0
    return w.mean() + kept * (w - w.mean()), kept**2


def _log_tail(m: FloatArray, variance: FloatArray, one_sided: bool, nu: float = math.inf) -> float:
    chi2 = float(np.sum(m**2 / variance))
    if nu > 1e7:
        log_p = chi2_log_tail(chi2, m.size)
    elif (tail := float(special.fdtrc(m.size, nu, chi2 / m.size))) > 1e-290:
        log_p = math.log(tail)
    else:
        log_p = max(chi2_log_tail(chi2, m.size), -nu / 2 * math.log1p(chi2 / nu))
    if not one_sided:
        return log_p
    return log_p - math.log(2) if m[0] > 0 else math.log1p(-math.exp(log_p) / 2)


def resampled_draws(n_draws: int) -> list[IntArray]:
    """The draws of each bootstrap resample, in contiguous batches since neighbours are correlated."""
    batches = np.array_split(np.arange(n_draws), min(_BATCHES, n_draws))
    picks = np.random.default_rng(make_key("interval")).integers(
        len(batches), size=(_RESAMPLES, len(batches))
    )
    return [np.concatenate([batches[i] for i in pick]) for pick in picks]
