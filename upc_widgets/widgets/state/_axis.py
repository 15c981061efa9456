"""The axis along which a number or a date is brushed."""

import math
from typing import Any

import numpy as np

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.plots._scales import is_skewed, suits_log
from upc_widgets.uvalues._covariate import Covariate

_BARS = 24
# Round lengths of time in milliseconds, with the NumPy unit that writes their multiples.
_TIME_STEPS = {"D": 86_400_000, "h": 3_600_000, "m": 60_000, "s": 1000, "ms": 1}


class Axis:
    """A number's or a date's bars over the rows in `keep`, and the round values that a brush snaps to."""

    def __init__(self, covariate: Covariate, keep: BoolArray) -> None:
        self.covariate = covariate
        finite = covariate.numbers[keep & np.isfinite(covariate.numbers)].astype(np.float64)
        self.low, self.high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
        span = self.high - self.low
        if covariate.kind == "date":
            fits = (unit for unit, ms in _TIME_STEPS.items() if span >= 30 * ms or not (finite % ms).any())
            self.unit: Any = next(fits, "ms")
            self.step = float(_TIME_STEPS[self.unit])
        else:
            self.step = 10.0 ** math.floor(math.log10(span / 30)) if span else 1.0
            self.step = max(self.step, 1.0) if (finite == np.round(finite)).all() else self.step
        # How far a brush reaches past its two ends. An end that is a date takes in its whole day or hour.
        on_steps = _is_on(finite, self.step)
        self.reach = (0.0, self.step) if covariate.kind == "date" else (self.step / 2 * on_steps,) * 2
        # On a "log" or a "rank" axis every bar is drawn as wide as the others, and has a step of its own.
        self.scale = "linear"
        self.steps: list[float] | None = None
        # With few distinct values, each gets a bar and the ends snap to them.
        self.values: list[float] | None = None
        values = np.unique(finite)
        if 0 < values.size <= _BARS:
            half = np.diff(values).min() / 2 if values.size > 1 else 0.5
            self.values = values.tolist()
            self.edges = np.concatenate(
                [[values[0] - half], (values[1:] + values[:-1]) / 2, [values[-1] + half]]
            )
            # Group codes, or doses, may be so uneven that some bars would be too thin to click.
            self.scale = "rank" if span > 4 * _BARS * half else "linear"
        elif covariate.kind == "number" and is_skewed(finite):
            self._bend(finite, values)
        else:
            width = max(math.ceil(span / _BARS / self.step), 1) * self.step
            start = math.floor(self.low / self.step + 1e-3) * self.step - self.reach[0]
            self.edges = start + width * np.arange(math.floor((self.high - start) / width) + 2)

    def _bend(self, finite: FloatArray, values: FloatArray) -> None:
        self.scale = "log" if suits_log(finite) else "rank"
        if self.scale == "log":
            rough = np.geomspace(self.low, self.high, _BARS + 1)
        else:
            rough = np.unique(np.quantile(finite, np.linspace(0, 1, _BARS + 1), method="nearest"))
            rough = np.union1d(rough, values[1:2])
        # The data's own last digit, if they have one.
        unit = next((one for one in 10.0 ** -np.arange(7) if _is_on(values, one, 1e-2)), 0.0)
        unit = unit if unit < 2 * np.diff(values).min() else 0.0

        def steps(edges: FloatArray) -> FloatArray:
            return np.maximum(10.0 ** np.floor(np.log10(np.diff(edges) / 2)), unit)

        own = steps(rough)
        starts = np.floor(rough[:-1] / own + 1e-6) * own
        end = (math.floor(self.high / own[-1] + 1e-6) + 1) * own[-1]
        self.edges = np.unique([_tidy(edge) for edge in (*starts, end)])
        self.steps, self.reach = steps(self.edges).tolist(), (0.0, float(unit))

    def end(self, position: float) -> Any:
        """A position on the axis, as the end of a slice."""
        if self.values is not None:
            level = self.covariate.nearest(position)
            return (
                str(level).removesuffix("T00:00:00")
                if self.covariate.kind == "date" and self.unit == "D"
                else level
            )
        if self.covariate.kind == "date":
            moment = np.datetime64(int(position), "ms")
            return str(np.datetime_as_string(moment, self.unit))
        digits = -round(math.log10(self.step))
        return _plain(_tidy(position) if self.steps else round(float(position), digits))

    @property
    def ends(self) -> list[str]:
        """The lowest and the highest value, rounded outward if they have many digits."""
        if self.values is not None or self.covariate.kind == "date":
            return [str(self.end(self.low)), str(self.end(self.high))]
        first, last = (self.steps[0], self.steps[-1]) if self.steps else (self.step, self.step)
        found = []
        for value, step, outward in ((self.low, first, math.floor), (self.high, last, math.ceil)):
            short = float(f"{value:.6g}")
            is_near = abs(short - value) <= 1e-7 * min(abs(value), 1e3 * step)
            # Only single precision is that far out. In double, one number in ten is as near by chance.
            is_short = is_near and (math.isclose(short, value, rel_tol=1e-12) or _is_single(value))
            found.append(str(_plain(short if is_short else _tidy(outward(value / step) * step))))
        return found

    def position(self, end: Any, default: float) -> float:
        return default if end is None else min(max(self.covariate.position(end), -1e308), 1e308)


def _is_on(values: FloatArray, step: float, tolerance: float = 1e-3) -> bool:
    return bool(np.allclose(values / step, np.round(values / step), rtol=0, atol=tolerance))


def _is_single(number: float) -> bool:
    return (math.frexp(number)[0] * 2**24).is_integer()


def _tidy(number: float) -> float:
    return float(f"{number:.13g}")


def _plain(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
