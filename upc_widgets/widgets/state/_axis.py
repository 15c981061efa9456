"""The axis along which a number or a date is brushed."""

import math
from typing import Any

import numpy as np

from upc_widgets.uvalues._covariate import Covariate

_BARS = 24
# Round lengths of time in milliseconds, with the NumPy unit that writes their multiples.
_TIME_STEPS = {"D": 86_400_000, "h": 3_600_000, "m": 60_000, "s": 1000, "ms": 1}


class Axis:
    """A number's or a date's bars, and the round values that a brush's ends snap to."""

    def __init__(self, covariate: Covariate) -> None:
        self.covariate = covariate
        finite = covariate.numbers[np.isfinite(covariate.numbers)].astype(np.float64)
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
        steps = finite / self.step
        on_steps = np.allclose(steps, np.round(steps), rtol=0, atol=1e-3)
        self.reach = (0.0, self.step) if covariate.kind == "date" else (self.step / 2 * on_steps,) * 2
        # With few distinct values, each gets a bar and the ends snap to them.
        self.values: list[float] | None = None
        if len(covariate.levels) <= _BARS and finite.size:
            values = np.unique(finite)
            half = np.diff(values).min() / 2 if values.size > 1 else 0.5
            self.values = values.tolist()
            self.edges = np.concatenate(
                [[values[0] - half], (values[1:] + values[:-1]) / 2, [values[-1] + half]]
            )
        else:
            width = max(math.ceil(span / _BARS / self.step), 1) * self.step
            start = math.floor(self.low / self.step + 1e-3) * self.step - self.reach[0]
            self.edges = start + width * np.arange(math.floor((self.high - start) / width) + 2)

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
        rounded = round(float(position), digits)
        return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded

    def position(self, end: Any, default: float) -> float:
        return default if end is None else min(max(self.covariate.position(end), -1e308), 1e308)
