"""Holding a distribution's parameters, and refusing invalid ones."""

import copy
from typing import Any, ClassVar, Self

import numpy as np

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.distributions._base import Distribution, ElementError, ParameterMap


class Parametric(Distribution):
    """A distribution that names its parameters and its parts, and so gets `map_parameters` for nothing."""

    # Attribute names, each with the number of trailing axes that belong to one element.
    _parameters: ClassVar[dict[str, int]] = {}
    # Names of attributes that hold other distributions.
    _parts: ClassVar[tuple[str, ...]] = ()

    def map_parameters(self, change: ParameterMap) -> Self:
        mapped = copy.copy(self)
        for name, core in self._parameters.items():
            if getattr(self, name) is not None:
                setattr(mapped, name, change(name, getattr(self, name), core))
        for name in self._parts:
            setattr(mapped, name, getattr(self, name).map_parameters(change))
        return mapped

    def __repr__(self) -> str:
        shown = [f"{name}={getattr(self, name)!r}" for name in self._parts]
        shown += [f"{name}={brief(getattr(self, name))}" for name in self._parameters]
        return f"{type(self).__name__}({', '.join(shown)})"


def first(values: Any, where: BoolArray) -> str:
    """The first value at fault, as text."""
    values, where = np.broadcast_arrays(values, where)
    return f"{values.flat[np.argmax(where)]:.15g}"


def brief(value: Any) -> str:
    """A parameter as text: itself if it is small, and otherwise its shape."""
    return repr(np.asarray(value).tolist()) if np.size(value) <= 6 else f"<array {np.shape(value)}>"


def require(valid: Any, name: str, values: Any, rule: str) -> None:
    """Refuse a parameter unless it is valid everywhere."""
    if not np.all(valid):
        bad = ~np.asarray(valid)
        raise ElementError(f"{name} is {first(values, bad)}, but must be {rule}.", bad)


def require_positive(name: str, values: Any) -> None:
    require((values > 0) & (values < np.inf), name, values, "positive and finite")


def require_probability(name: str, values: Any) -> None:
    require((values >= 0) & (values <= 1), name, values, "between 0 and 1")


def require_count(name: str, values: Any) -> None:
    whole = (values >= 0) & (values < np.inf) & (values == np.floor(values))
    require(whole, name, values, "a whole number, 0 or more")


def require_simplex(name: str, values: FloatArray) -> None:
    """Refuse shares, on the last axis, that are negative or do not sum to one."""
    least, total = values.min(axis=-1, initial=0), values.sum(axis=-1)
    require(least >= 0, f"an entry of {name}", least, "0 or more")
    # Loose enough for float32, and for text files with six digits.
    require(np.abs(total - 1) <= 1e-5, f"the sum of {name} over the last axis", total, "1")
