"""The null distribution of Moran's I for normal scores.

I is a weighted mean of the eigenvalues of the centred, symmetrised weights, with chi-squared weights. So
P(I >= c) is the chance that the sum of (eigenvalue - c) chi² is positive.
"""

import math

import numpy as np
from scipy import interpolate, linalg, sparse, special

from upc_widgets._types import FloatArray
from upc_widgets.stats._nulls._curve import Curve, subdivided
from upc_widgets.stats._random import make_key

_MOST_DENSE = 200
_PROBE_CELLS = 100_000
_LANCZOS_STEPS = 14


def _dense_spectrum(symmetric: sparse.csr_array) -> tuple[FloatArray, FloatArray]:
    n = symmetric.shape[0]
    contrasts = linalg.helmert(n)
    return np.linalg.eigvalsh(contrasts @ (symmetric @ contrasts.T)), np.ones(n - 1)


def _sketched_spectrum(symmetric: sparse.csr_array) -> tuple[FloatArray, FloatArray]:
    """A few eigenvalues and multiplicities that stand for all: Lanczos quadrature from fixed probes."""
    n = symmetric.shape[0]
    rng = np.random.default_rng(make_key("moran"))
    vector = rng.choice([-1.0, 1.0], size=(n, math.ceil(_PROBE_CELLS / n)))
    vector -= vector.mean(axis=0)
    # Plain sums, since those of BLAS round differently with the number of threads.
    vector /= math.sqrt(np.sum(vector**2))
    previous, diagonal, beside = np.zeros_like(vector), [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        image = symmetric @ vector - beside[-1] * previous
        diagonal.append(float(np.sum(image * vector)))
        image -= diagonal[-1] * vector
        image -= image.mean(axis=0)
        beside.append(math.sqrt(np.sum(image**2)))
        if beside[-1] < 1e-6 * max(beside) + 1e-9:
            break
        previous, vector = vector, image / beside[-1]
    nodes, vectors = linalg.eigh_tridiagonal(np.array(diagonal), np.array(beside[1:-1]))
    shares = vectors[0] ** 2
    # A node that has converged with a weight near 1 is one eigenvalue on its own, as a hub makes.
    converged = beside[-1] * np.abs(vectors[-1]) < 1e-3 * np.ptp(nodes)
    alone = converged & (shares * (n - 1) < 1 + 6 * math.sqrt(2 / vector.shape[1]))
    # Rounding makes copies of such a node, which must not be counted again.
    copy = np.diff(nodes, prepend=-np.inf) < 2e-3 * np.ptp(nodes)
    shares[alone] = np.where(copy[alone], 1e-9, 1.0) / (n - 1)
    shares /= shares.sum()

    # The probes get the shape right, but the mean and the variance matter more, and are known exactly.
    degrees = symmetric.sum(axis=1)
    mean = -degrees.sum() / n / (n - 1)
    squares = np.sum(symmetric.data**2) - 2 * np.sum(degrees**2) / n + (degrees.sum() / n) ** 2
    nodes -= shares @ nodes
    if nodes.size > 1:
        nodes *= math.sqrt(max(squares / (n - 1) - mean**2, 0.0) / (shares @ nodes**2))
    return mean + nodes, shares * (n - 1)


def _log_positive(weights: FloatArray, df: FloatArray) -> FloatArray:
    """For each row, log P(sum of weights times chi²(df) > 0), by steepest descent from the saddlepoint."""
    weights = weights / weights.max(axis=1, keepdims=True)
    low, high = np.zeros((len(weights), 1)), np.full((len(weights), 1), 0.5)
    for _ in range(45):
        s = (low + high) / 2
        tilted = weights / (1 - 2 * s * weights)
        past = (tilted @ df)[:, None] > 1 / s
        low, high = np.where(past, low, s), np.where(past, s, high)
    width = 1 / np.sqrt(2 * (tilted**2 @ df)[:, None] + 1 / s**2)

    # Follow the path on which the integrand is real and falls as exp(-t² / 2). On a straight one it
    # oscillates if one weight dominates. `shift` is measured from the saddlepoint.
    step, integral = 0.25, np.zeros(len(weights))
    shift = 0.5j * step * width
    for t in (np.arange(24) + 0.5) * step:
        for _ in range(3):
            factors = 1 - 2 * shift * tilted
            logs = np.log(np.abs(factors)) @ df + 1j * (np.angle(factors) @ df)
            slope = ((tilted / factors) @ df)[:, None] - 1 / (s + shift)
            shift -= (t * t / 2 - logs[:, None] / 2 - np.log(1 + shift / s)) / slope
            shift.imag = np.abs(shift.imag)
        integral += shift.imag[:, 0] * t * math.exp(-t * t / 2) * step / (np.pi * s[:, 0])
        shift -= step * t / slope
    return np.asarray(np.log(integral) - np.log1p(-2 * s * weights) @ df / 2)


def _curve(places: FloatArray, df: FloatArray) -> Curve:
    """The tail over the logit of I's place in its range, for eigenvalues at these places in [0, 1]."""
    mean = places @ df / df.sum()
    centre = special.logit(mean)
    sd = math.sqrt(2 * ((places - mean) ** 2 @ df) / (df.sum() * (df.sum() + 2))) / (mean * (1 - mean))

    def normal_scores(knots: FloatArray) -> FloatArray:
        side = np.where(knots >= centre, 1.0, -1.0)
        smaller_tail = _log_positive(side[:, None] * (places - special.expit(knots)[:, None]), df)
        return np.asarray(side * special.ndtri_exp(smaller_tail))

    low, high = np.arcsinh(-min(20 / sd, 12)), np.arcsinh(min(25 / sd, 400))
    knots = centre + sd * np.sinh(np.linspace(low, high, 32))
    scores = normal_scores(knots)
    # A much repeated eigenvalue puts a cusp in the tail, so halve the gaps wherever the spline misses.
    gaps = np.arange(knots.size - 1)
    for _ in range(7):
        middles = (knots[gaps] + knots[gaps + 1]) / 2
        exact = normal_scores(middles)
        missed = (np.abs(interpolate.CubicSpline(knots, scores)(middles) - exact) > 0.003) & (exact > -40)
        knots, scores = np.insert(knots, gaps + 1, middles), np.insert(scores, gaps + 1, exact)
        inserted = np.searchsorted(knots, middles[missed])
        gaps = np.union1d(inserted - 1, inserted)
        if not gaps.size:
            break
    dense = subdivided(knots)
    return Curve(
        dense, np.minimum.accumulate(special.log_ndtr(interpolate.CubicSpline(knots, scores)(dense)))
    )


def moran_p(i: FloatArray, weights: sparse.csr_array | sparse.csr_matrix) -> FloatArray:
    """The chance of a Moran's I at least this large. `weights` is any graph with a zero diagonal."""
    n = weights.shape[0]
    matrix = sparse.csr_array(weights).astype(np.float64)
    symmetric = sparse.csr_array((matrix + matrix.T) * (n / (2 * matrix.sum())))
    values, df = _dense_spectrum(symmetric) if n <= _MOST_DENSE else _sketched_spectrum(symmetric)
    least, span = values.min(), np.ptp(values)
    if span < 1e-9:
        # Every row neighbours every other, so I is a constant: p is 1 - P(p = 1) / 2.
        return np.full_like(i, 0.5)

    return _curve((values - least) / span, df).at(special.logit(np.clip((i - least) / span, 0.0, 1.0)))
