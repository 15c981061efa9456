"""How well draws mix: R-hat and effective size (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021)."""

import numpy as np
from scipy import fft, special, stats

from upc_widgets._types import FloatArray


def split(traces: FloatArray, pieces: int) -> FloatArray:
    """Traces shaped `(draws, k)` as equal runs of consecutive draws, `(pieces, length, k)`."""
    length = len(traces) // pieces
    if length * pieces == len(traces):
        return traces.reshape(pieces, length, -1)
    starts = np.arange(pieces) * len(traces) // pieces
    return traces.take(starts[:, None] + np.arange(length), axis=0)


def _rank_scores(runs: FloatArray) -> FloatArray:
    ranks = stats.rankdata(runs.reshape(-1, runs.shape[-1]), axis=0)
    return np.asarray(special.ndtri((ranks - 0.375) / (len(ranks) + 0.25))).reshape(runs.shape)


def _variances(runs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The variance within runs, and the estimate of the whole variance."""
    within, length = runs.var(axis=1, ddof=1).mean(axis=0), runs.shape[1]
    return within, within * (length - 1) / length + runs.mean(axis=1).var(axis=0, ddof=1)


def _plain_r_hat(runs: FloatArray) -> FloatArray:
    within, whole = _variances(runs)
    with np.errstate(all="ignore"):
        return np.where(whole > 1e-20, np.sqrt(whole / within), 1.0)


def r_hat(runs: FloatArray) -> FloatArray:
    """The larger of the rank-normalised R-hats of the values and of their distances from the median."""
    folded = np.abs(runs - np.median(runs, axis=(0, 1)))
    return np.maximum(_plain_r_hat(_rank_scores(runs)), _plain_r_hat(_rank_scores(folded)))


def bulk_size(runs: FloatArray) -> FloatArray:
    return effective_size(_rank_scores(runs))


def effective_size(runs: FloatArray) -> FloatArray:
    """By Geyer's initial monotone sequence. A trace that never varies counts in full."""
    pieces, length, _ = runs.shape
    spectrum = fft.rfft(runs - runs.mean(axis=1, keepdims=True), 2 * length, axis=1)
    covariance = fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :length].mean(axis=0) / length
    within, whole = _variances(runs)
    varies = whole > 1e-20
    correlation = 1 - (within - covariance) / np.where(varies, whole, 1)
    correlation[0] = 1
    pairs = correlation[: length - 1 : 2] + correlation[1::2]
    time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=0), 0).sum(axis=0) - 1
    total = pieces * length
    return np.asarray(total / np.where(varies, np.maximum(time, 1 / np.log10(max(total, 10))), 1))


def suspicion(runs: FloatArray) -> FloatArray:
    """Three quick signs of poor mixing, `(3, k)`: runs that differ in mean or in scale, and small steps."""
    length = runs.shape[1]
    means = runs.mean(axis=1)
    squares = np.einsum("pnk,pnk->pk", runs, runs) / length
    products = np.einsum("pnk,pnk->pk", runs[:, 1:], runs[:, :-1]) / (length - 1)
    with np.errstate(all="ignore"):
        variances = np.maximum(squares - means**2, 0)
        whole = variances.mean(axis=0) + means.var(axis=0)
        signs = [
            means.var(axis=0) / whole,
            1 - variances.min(axis=0) / variances.mean(axis=0),
            1 - (squares - products).mean(axis=0) / whole,
        ]
    return np.where(np.isfinite(signs), signs, 0.0)
