"""Each check's statistics as standard normal components, for the averaged test."""

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.stats._averaged import MOST_COMPONENTS, Components
from upc_widgets.stats._compile import kernel
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.stats._random import make_key
from upc_widgets.stats._scores import Scores
from upc_widgets.stats._threads import in_parts

# How many polynomials of a covariate's ranks stand in for each test.
DEGREES = {"spearman": 1, "hoeffding": 3}
# With fewer rows the stretch overshoots, and the statistics are left a little cautious.
_LEAST_TO_STRETCH = 100
_ROWS_PER_CONTRAST = 10
# Quadrature for the moments of a standard normal.
_NODES, _WEIGHTS = special.roots_hermitenorm(120)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def orthonormal(columns: FloatArray) -> FloatArray:
    """A basis for the centred columns, with one column for each independent direction."""
    left, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return np.ascontiguousarray(left[:, sizes > 1e-8 * sizes[0]])


def normal_scores(n: int) -> FloatArray:
    """A normal sample of n in order, with mean 0 and variance 1."""
    scores = special.ndtri((np.arange(n) + 0.625) / (n + 0.25))
    return np.asarray(scores / scores.std(ddof=1)) if n > 1 else np.zeros(n)


def _tables(n: int, spread: bool, *, both: bool) -> FloatArray:
    """The score of each rank. For spread the order is that of abs(z), whose scores are half-normal."""
    table = special.ndtri(0.5 + 0.5 * (np.arange(n) + 0.5) / n) if spread else normal_scores(n)
    tables = np.column_stack([table, np.abs(table - np.median(table))] if both else [table])
    return orthonormal(tables) * float(np.sqrt(n - 1))


def rank_components(
    scores: Scores, keep: BoolArray, columns: FloatArray, spread: bool, *, both: bool = False
) -> Components:
    """The normal scores of each draw's ranks along `columns`, which have a row for each kept element.

    With ranks, neither outliers nor over-dispersion can imitate a dependence. `both` adds their spread.
    """
    basis, tables = orthonormal(columns), _tables(len(columns), spread, both=both)
    row_of = np.where(keep, np.cumsum(keep) - 1, -1)
    order, _ = scores.order(spread)
    parts = in_parts(lambda part: _project(order[part], row_of, tables, basis), *order.shape)
    return _as_normal(np.concatenate(parts), len(columns))


def _as_normal(values: FloatArray, n: int) -> Components:
    """Rank statistics are correlations, and so bounded. Bartlett's stretch gives them normal tails."""
    if n < _LEAST_TO_STRETCH:
        return Components(values)
    shares = np.clip(np.einsum("tk,tk->t", values, values) / (n - 1), 1e-12, 1 - 1e-9)
    factors = max(n - 2 - values.shape[1] / 2, 1) / (n - 1) * -np.log1p(-shares) / shares
    return Components(values * np.sqrt(factors)[:, None])


@kernel
def _project(order: IntArray, row_of: IntArray, tables: FloatArray, basis: FloatArray) -> FloatArray:
    a, b = tables.shape[1], basis.shape[1]
    out = np.zeros((order.shape[0], a * b))
    for t in range(order.shape[0]):
        rank = 0
        for element in order[t]:
            row = row_of[element]
            if row >= 0:
                for i in range(a):
                    for j in range(b):
                        out[t, i * b + j] += tables[rank, i] * basis[row, j]
                rank += 1
    return out


def group_components(scores: Scores, codes: Array, spread: bool, p: FloatArray) -> Components:
    """Contrasts between groups, numbered from 1, with 0 for no group. Many are pooled, by the p-values."""
    keep = codes > 0
    if codes.max() - 1 > min(MOST_COMPONENTS, max(np.count_nonzero(keep) // _ROWS_PER_CONTRAST, 4)):
        return one_sided(p)
    return rank_components(scores, keep, np.eye(int(codes.max()))[codes[keep] - 1], spread)


def trend_by_draw(
    scores: Scores, keep: BoolArray, values: Callable[[IntArray], FloatArray], spread: bool, degree: int
) -> Components:
    """Along a covariate that has other values in each draw. `values` gives those of some draws."""
    n = int(np.count_nonzero(keep))
    # Gram-Schmidt keeps each polynomial's meaning from draw to draw.
    basis = np.linalg.qr(np.column_stack([np.ones(n), trend_columns(np.arange(n), degree)]))[0][:, 1:]
    table, row_of = _tables(n, spread, both=False), np.where(keep, np.cumsum(keep) - 1, -1)
    order, _ = scores.order(spread)
    # Tied values are put in one random order, which is the same in every draw.
    shuffle = np.random.default_rng(make_key(scores.key, "trend")).permutation(n)

    def work(part: slice) -> FloatArray:
        own, found = values(np.arange(part.start, part.stop))[:, keep][:, shuffle], []
        for draw, ranked in zip(order[part], shuffle[np.argsort(own, axis=1, kind="stable")], strict=True):
            columns = np.empty((n, basis.shape[1]))
            columns[ranked] = basis
            found.append(_project(draw[None], row_of, table, columns))
        return np.concatenate(found)

    return _as_normal(np.concatenate(in_parts(work, *order.shape, small=True)), n)


def trend_columns(values: Array, degree: int) -> FloatArray:
    """Polynomials of the values' ranks."""
    position = 2 * (stats.rankdata(values) - 0.5) / len(values) - 1
    return np.asarray(np.polynomial.legendre.legvander(position, degree)[:, 1:], np.float64)


def pooled_if_many(values: FloatArray, p: FloatArray) -> Components:
    return one_sided(p) if values.shape[1] > MOST_COMPONENTS else Components(values)


def one_sided(p: FloatArray) -> Components:
    return Components(-special.ndtri(np.clip(p, SMALLEST_P, 1 - 1e-6))[:, None], one_sided=True)


def signed(statistics: FloatArray, p: FloatArray) -> Components:
    """From a two-sided test, and statistics that are centred on 0."""
    return Components((-np.sign(statistics) * special.ndtri(np.maximum(p, SMALLEST_P) / 2))[:, None])


def chi2_score(chi2: FloatArray, df: float) -> FloatArray:
    """Chi-squared as a standard normal. Far out, where the tail underflows, it is Wilson and Hilferty's."""
    rough = (np.cbrt(chi2 / df) - 1 + 2 / (9 * df)) * np.sqrt(4.5 * df)
    exact = np.where(
        chi2 > df, -special.ndtri(special.chdtrc(df, chi2)), special.ndtri(special.chdtr(df, chi2))
    )
    return np.where(np.isfinite(exact), exact, np.sign(rough) * np.maximum(np.abs(rough), 38.5))


def _shape_terms(z: FloatArray) -> FloatArray:
    legendre = np.polynomial.legendre.legvander(2 * special.ndtr(z) - 1, 6)[..., 3:]
    return np.concatenate([np.stack([z, z**2 - 1], axis=-1), legendre], axis=-1)


def moment_components(scores: Scores, keep: BoolArray, *, shape: bool) -> FloatArray:
    """Location and dispersion; then, with `shape`, four more that neither of those can imitate."""
    n, at_nodes = int(np.count_nonzero(keep)), _shape_terms(_NODES)
    whitening = np.linalg.inv(np.linalg.cholesky(at_nodes.T @ (at_nodes * _WEIGHTS[:, None])))

    def work(part: slice) -> FloatArray:
        z = scores.z[part][:, keep]
        moments = [z.sum(axis=1) / np.sqrt(n), chi2_score(np.einsum("ti,ti->t", z, z), n)]
        if not shape:
            return np.column_stack(moments)
        return np.column_stack([*moments, _shape_terms(z).sum(axis=1) @ whitening[2:].T / np.sqrt(n)])

    return np.concatenate(in_parts(work, scores.n_draws, scores.n, small=True))
