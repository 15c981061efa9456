"""SciPy's classic families, with their parameters held apart so that they can be sliced cheaply."""

from typing import Any, ClassVar, Self

import numpy as np
from scipy import stats

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.distributions._base import Chunk, ElementError, ParameterMap
from upc_widgets.distributions._far_tails import family_tails
from upc_widgets.distributions._parameters import Parametric, brief, first, require, require_positive
from upc_widgets.distributions._standard_tails import STANDARD_TAILS
from upc_widgets.distributions._univariate import Tails, Univariate, confined
from upc_widgets.stats._scores import LARGEST_SCORE

_LARGEST = np.finfo(float).max
# Subclasses name their own shape parameters, which the type stubs do not allow for.
CustomFamily: Any = stats.rv_continuous


def builtin_name(family: Any) -> str | None:
    """The family's name in SciPy, or None for a user's own class, whatever that calls itself."""
    name: str = family.name
    return name if type(family) is type(getattr(stats, name, None)) else None


def shape_names(family: Any) -> list[str]:
    return str(family.shapes or "").replace(",", " ").split()


class SciPyFamily(Univariate):
    """A family such as `stats.gamma`, with its shapes, `loc` and `scale` given by name."""

    def __init__(self, family: Any, **parameters: Any) -> None:
        self.family = family
        self.parameters = parameters
        self._name = builtin_name(family)

    def __repr__(self) -> str:
        return f"{self.family.name}({', '.join(f'{k}={brief(v)}' for k, v in self.parameters.items())})"

    def map_parameters(self, change: ParameterMap) -> Self:
        return type(self)(self.family, **{k: change(k, v, 0) for k, v in self.parameters.items()})

    @property
    def has_atoms(self) -> bool:
        return isinstance(self.family, stats.rv_discrete)

    @property
    def shapes(self) -> list[Any]:
        return [self.parameters[name] for name in shape_names(self.family)]

    @property
    def _loc(self) -> Any:
        return self.parameters.get("loc", 0.0)

    @property
    def _scale(self) -> Any:
        return self.parameters.get("scale", 1.0)

    def validate(self) -> None:
        require(np.isfinite(self._loc), "loc", self._loc, "finite")
        require_positive("scale", self._scale)
        bad = ~np.asarray(self.family._argcheck(*self.shapes), dtype=bool)
        if bad.any():
            names = shape_names(self.family)
            given = " and ".join(f"{name} is {first(self.parameters[name], bad)}" for name in names)
            raise ElementError(
                f"{given}, which {self.family.name} does not allow. Its help page gives the valid range.", bad
            )

    def _standard_support(self) -> tuple[Any, Any]:
        # The public `support` would check and broadcast every parameter again.
        low, high = self.family._get_support(*self.shapes)
        return low, high

    def support(self) -> tuple[Any, Any]:
        low, high = (
            end if np.all(np.isinf(end)) else self._loc + self._scale * end
            for end in self._standard_support()
        )
        return low, high

    def tails(self, x: FloatArray) -> Tails:
        x = (x - self._loc) / self._scale
        return self._standard_tails(np.floor(x) if self.has_atoms else x)

    def tails_before(self, x: FloatArray) -> Tails:
        return self._standard_tails(np.ceil(x - self._loc) - 1) if self.has_atoms else self.tails(x)

    def _standard_tails(self, x: FloatArray) -> Tails:
        low, high = self._standard_support()
        inside = np.clip(x, low, high)
        if self._name in STANDARD_TAILS:
            tails = STANDARD_TAILS[self._name](inside, *self.shapes)
        else:
            tails = family_tails(self.family, inside, self.shapes)
        return confined(tails, (x < low) | np.isneginf(x), x >= high)

    def is_atom(self, x: FloatArray) -> BoolArray:
        if not self.has_atoms:
            return super().is_atom(x)
        k = x - self._loc
        low, high = self._standard_support()
        # Not `pmf > 0`, which underflows at values that are merely very unlikely.
        return np.asarray((k == np.floor(k)) & (k >= low) & (k <= high) & np.isfinite(k))

    def write_plain_scores(self, values: FloatArray, out: FloatArray) -> bool:
        """A shortcut for a normal's `scores`, taken before any check. False if anything is amiss."""
        if self._name != "norm" or not 0 < np.min(self._scale) <= np.max(self._scale) < np.inf:
            return False
        np.subtract(values, self._loc, out=out)
        out /= self._scale
        # One pass finds any value or mean that is missing or infinite, and any score that needs clipping.
        return bool(np.einsum("ij,ij->", out, out) < LARGEST_SCORE)

    def continuous_scores(self, values: FloatArray) -> FloatArray:
        if self._name not in ("norm", "lognorm"):
            return super().continuous_scores(values)
        z: FloatArray = (values - self._loc) / self._scale
        if self._name == "lognorm":
            z = (np.log(values - self._loc) - np.log(self._scale)) / self.parameters["s"]
        return np.clip(z, -_LARGEST, _LARGEST, out=z)


class Uniform(Univariate):
    """Given by its two ends, which `loc + scale` would not recover exactly."""

    _parameters: ClassVar = {"a": 0, "b": 0}

    def __init__(self, a: Any, b: Any) -> None:
        self.a, self.b = a, b

    @property
    def has_atoms(self) -> bool:
        return False

    def validate(self) -> None:
        require((self.a < self.b) & np.isfinite(self.b - self.a), "a", self.a, "under b, and both finite")

    def support(self) -> tuple[Any, Any]:
        return self.a, self.b

    def tails(self, x: FloatArray) -> Tails:
        x, width = np.clip(x, self.a, self.b), self.b - self.a
        return Tails(np.log((x - self.a) / width), np.log((self.b - x) / width))


class VonMises(Parametric):
    """Angles, scored by how far they turn from `loc`. With no order, they cannot be mixed or censored."""

    _parameters: ClassVar = {"kappa": 0, "loc": 0, "scale": 0}

    def __init__(self, kappa: Any, loc: Any = 0.0, scale: Any = 1.0) -> None:
        self.kappa, self.loc, self.scale = kappa, loc, scale

    def scores(self, values: FloatArray, chunk: Chunk) -> FloatArray:
        require_positive("scale", self.scale)
        require(np.isfinite(self.loc), "loc", self.loc, "finite")
        require(np.isfinite(values), "an angle", values, "finite")
        turn = (values - self.loc) / self.scale
        turn = np.clip(turn - 2 * np.pi * np.round(turn / (2 * np.pi)), -np.pi + 1e-15, np.pi - 1e-15)
        require((self.kappa >= 0) & (self.kappa < np.inf), "kappa", self.kappa, "finite, and 0 or more")
        return SciPyFamily(_TURN, kappa=self.kappa).scores(turn, chunk)


class _Turn(CustomFamily):  # type: ignore[misc]
    """The von Mises distribution on one turn. Small tails are left to be integrated from the density."""

    def _argcheck(self, kappa: Any) -> Any:
        return kappa >= 0

    def _logpdf(self, x: Any, kappa: Any) -> Any:
        return stats.vonmises.logpdf(x, kappa)

    def _cdf(self, x: Any, kappa: Any) -> Any:
        p = stats.vonmises.cdf(x, kappa)
        return np.where(p < 1e-4, 0.0, p)

    def _sf(self, x: Any, kappa: Any) -> Any:
        return self._cdf(-x, kappa)


_TURN = _Turn(a=-np.pi, b=np.pi, name="turn", shapes="kappa")
