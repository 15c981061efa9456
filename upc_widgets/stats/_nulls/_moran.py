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
    vector /= np.linalg.norm(vector)
    previous, diagonal, beside = np.zeros_like(vector), [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        image = symmetric @ vector - beside[-1] * previous
        diagonal.append(float(np.vdot(image, vector)))
        image -= diagonal[-1] * vector
        image -= image.mean(axis=0)
        beside.append(float(np.linalg.norm(image)))
        if beside[-1] < 1e-9 * abs(diagonal[0]) + 1e-12:
            break
        previous, vector = vector, image / beside[-1]
    nodes, vectors = linalg.eigh_tridiagonal(np.array(diagonal), np.array(beside[1:-1]))
    shares = vectors[0] ** 2

    # The probes get the shape right, but the mean and the variance matter more, and are known exactly.
    degrees = symmetric.sum(axis=1)
    mean = -degrees.sum() / n / (n - 1)
    squares = np.sum(symmetric.data**2) - 2 * (degrees @ degrees) / n + (degrees.sum() / n) ** 2
    nodes -= shares @ nodes
    if nodes.size > 1:
        nodes *= math.sqrt(max(squares / (n - 1) - mean**2, 0.0) / (shares @ nodes**2))
    return mean + nodes, shares * (n - 1)


def _log_positive(weights: FloatArray, df: FloatArray) -> FloatArray:
    """For each row, log P(sum of weights times chi²(df) > 0), by integrating up through the saddlepoint."""
    weights = weights / weights.max(axis=1, keepdims=True)
    low, high = np.zeros((len(weights), 1)), np.full((len(weights), 1), 0.5)
    for _ in range(30):
        s = (low + high) / 2
        tilted = weights / (1 - 2 * s * weights)
        past = (tilted @ df)[:, None] > 1 / s
        low, high = np.where(past, low, s), np.where(past, s, high)
    width = 1 / np.sqrt(2 * (tilted**2 @ df)[:, None] + 1 / s**2)
    step = 0.2
    v = (np.arange(50) + 0.5) * step
    t = width * np.sinh(v)
    turn = 2 * t[:, :, None] * tilted[:, None, :]
    ratio = np.exp(-(np.log1p(turn**2) @ df) / 4 + 0.5j * (np.arctan(turn) @ df)) / (s + 1j * t)
    integral = (ratio.real * width) @ np.cosh(v) * step / np.pi
    return np.asarray(np.log(integral) - np.log1p(-2 * s * weights) @ df / 2)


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

    # On the logit of I's place in its range, the normal score of p is smooth from end to end.
    places = (values - least) / span
    mean = places @ df / (n - 1)
    sd = math.sqrt(2 * ((places - mean) ** 2 @ df) / (n * n - 1)) / (mean * (1 - mean))
    reach = np.arcsinh(np.array([-min(20 / sd, 12), min(25 / sd, 400)]))
    knots = special.logit(mean) + sd * np.sinh(np.linspace(reach[0], reach[1], 72))
    side = np.where(knots >= special.logit(mean), 1.0, -1.0)
    smaller_tail = _log_positive(side[:, None] * (places - special.expit(knots)[:, None]), df)
    score = interpolate.CubicSpline(knots, side * special.ndtri_exp(smaller_tail))
    dense = subdivided(knots)
    curve = Curve(dense, np.minimum.accumulate(special.log_ndtr(score(dense))))
    return curve.at(special.logit(np.clip((i - least) / span, 0.0, 1.0)))
