"""Turning whatever the user calls a distribution into one of ours."""

from typing import Any

from scipy import stats

from upc_widgets._errors import InputError
from upc_widgets.uvalues.distributions._base import Distribution
from upc_widgets.uvalues.distributions._frozen import SciPyFamily


def as_distribution(obj: Any) -> Distribution:
    """One of our distributions, from ours or SciPy's."""
    if isinstance(obj, Distribution):
        return obj
    if isinstance(getattr(obj, "dist", None), stats.rv_continuous | stats.rv_discrete):
        return SciPyFamily.from_frozen(obj)
    raise InputError(f"expected a distribution such as stats.norm(0, 1), but got {type(obj).__name__}.")
