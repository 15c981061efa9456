"""Spotting a column of fitted values that were averaged over draws.

The average has seen each row's own outcome, which a single draw's fitted value may do only as the model
allows. So a check against the average rejects true models, the more so the more effects they have.
"""

import numpy as np
from scipy import special

from upc_widgets._errors import quoted
from upc_widgets._types import FloatArray
from upc_widgets.selection._rows import Rows
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._by_draw import FITTED
from upc_widgets.uvalues._covariate import Covariate

_DRAWS, _ELEMENTS, _LEAST = 200, 400, 10
# With fewer free directions, a real predictor can follow the average this closely by chance.
_LEAST_DIRECTIONS = 6


def doubt_averaged_fit(rows: Rows, covariate: Covariate) -> None:
    block, name = rows.block, covariate.name
    if looks_averaged(block, covariate):
        remedy = f"Use {quoted(FITTED)}" if name != FITTED else f"Drop the column, and {quoted(FITTED)} is"
        rows.doubts.append(
            f"In block {quoted(block.name)}, {quoted(name)} looks like fitted values averaged over draws. "
            f"They depend on the outcome, so this check can reject a true model. {remedy}"
            f"{', which is' * (name != FITTED)} each draw's own."
        )


def looks_averaged(block: BlockData, covariate: Covariate) -> bool:
    predictions, n = block.predictions, block.scores.n
    if predictions is None or covariate.kind != "number" or block.scores.n_draws < _LEAST:
        return False
    elements = (
        np.arange(n) if n <= _ELEMENTS else np.random.default_rng(0).choice(n, _ELEMENTS, replace=False)
    )
    x = covariate.numbers[elements].astype(float)
    if np.unique(x[np.isfinite(x)]).size < 4:
        return False
    elements, x = elements[np.isfinite(x)], x[np.isfinite(x)]
    # A glance at a few draws clears nearly every column.
    glance = predictions.fitted(predictions.some_draws(_LEAST), elements).mean(axis=0)
    ranks = np.argsort(np.argsort([x, glance])) - (x.size - 1) / 2
    if not np.ptp(glance) > 0 or abs(ranks[0] @ ranks[1]) < 0.7 * ranks[0] @ ranks[0]:
        return False
    fitted = predictions.fitted(predictions.some_draws(_DRAWS), elements)
    steps = np.diff(fitted[:, np.argsort(x)], axis=1)
    if ((steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)).all():
        return False  # Every draw puts the rows in this column's order, so the check is exact.
    # What is left of an average's own Monte Carlo error counts as a match.
    tolerance = 0.03 + 2 / len(fitted)
    with np.errstate(all="ignore"):
        scales = [fitted, np.log(fitted), special.logit(fitted)]
        return any(_matches(x, scale, tolerance) for scale in scales if np.isfinite(scale).all())


def _matches(x: FloatArray, fitted: FloatArray, tolerance: float) -> bool:
    """Whether `x` is far closer to the average than the draws are: as it stands, or once rescaled."""
    average = fitted.mean(axis=0)
    if np.mean((x - average) ** 2) < tolerance * fitted.var(axis=0).mean():
        return True
    unit = (x - x.mean()) / np.linalg.norm(x - x.mean())
    left = fitted - fitted.mean(axis=1, keepdims=True)
    left -= np.outer(left @ unit, unit)
    gap, scatter = left.mean(axis=0), left - left.mean(axis=0)
    if not gap @ gap < tolerance * np.mean(np.sum(scatter**2, axis=1)):
        return False
    products = scatter @ scatter.T
    return bool(np.trace(products) ** 2 > _LEAST_DIRECTIONS * np.sum(products**2))
