"""Adjusting p-values for the number of checks."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from upc_widgets._errors import require_choice
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import FloatArray
from upc_widgets.stats._combine import as_p_values


def _holm(ascending: FloatArray) -> FloatArray:
    return np.maximum.accumulate(ascending * np.arange(ascending.size, 0, -1))


def _benjamini_hochberg(ascending: FloatArray) -> FloatArray:
    scaled = ascending * (ascending.size / np.arange(1, ascending.size + 1))
    return np.minimum.accumulate(scaled[::-1])[::-1]


def _benjamini_yekutieli(ascending: FloatArray) -> FloatArray:
    return _benjamini_hochberg(ascending) * float(np.sum(1 / np.arange(1, ascending.size + 1)))


_METHODS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "holm": _holm,
    "bonferroni": lambda ascending: ascending * ascending.size,
    "bh": _benjamini_hochberg,
    "by": _benjamini_yekutieli,
    "none": lambda ascending: ascending,
}
ADJUSTMENTS = tuple(_METHODS)


@suggests_keywords
def adjust(p: ArrayLike, method: str = "holm") -> FloatArray:
    """Adjust p-values for multiple testing, as R's `p.adjust` does.

    Parameters
    ----------
    p : array_like
        One p-value per check. It may be empty.
    method : {"holm", "bonferroni", "bh", "by", "none"}
        Holm and Bonferroni control the chance of any false alarm. Benjamini-Hochberg controls the false
        discovery rate under positive dependence, and Benjamini-Yekutieli under any dependence.

    Returns
    -------
    numpy.ndarray
        The adjusted p-values, in the order given.

    Examples
    --------
    >>> upc.adjust([0.01, 0.04, 0.03])
    array([0.03, 0.06, 0.06])
    """
    require_choice("adjustment", method, ADJUSTMENTS)
    values = as_p_values(p)
    order = np.argsort(values, kind="stable")
    adjusted = np.empty_like(values)
    adjusted[order] = np.minimum(_METHODS[method](values[order]), 1.0)
    return adjusted
