"""The covariates as the page draws them: bars tinted by mean u-value, and the marks of a selection."""

import math
from typing import Any

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._types import BoolArray, FloatArray, IntArray
from upc_widgets.checks._matching import matches
from upc_widgets.uvalues._covariate import Covariate

_BARS = 24
_MOST_LEVELS = 5000
# Round lengths of time in milliseconds, with the NumPy unit that writes their multiples.
_TIME_STEPS = {"D": 86_400_000, "h": 3_600_000, "m": 60_000, "s": 1000, "ms": 1}


def card(
    covariate: Covariate, axis: "Axis | None", keep: BoolArray, mean_u: FloatArray, caution: str | None
) -> dict[str, Any]:
    def bars(codes: IntArray, rows: BoolArray, n: int) -> dict[str, list[Any]]:
        counts = np.bincount(codes[rows], minlength=n)
        sums = np.bincount(codes[rows], mean_u[rows], n)
        return {
            "counts": counts.tolist(),
            "means": np.where(counts, sums / np.maximum(counts, 1), 0.5).round(3).tolist(),
        }

    missing = bars(np.zeros(keep.size, int), keep & ~covariate.present, 1)
    common = {
        "name": covariate.name,
        "caution": caution,
        "missing": {"count": missing["counts"][0], "mean": missing["means"][0]}
        if missing["counts"][0]
        else None,
    }
    if axis is None:
        found = bars(covariate.codes, keep & covariate.present, len(covariate.levels))
        codes = np.flatnonzero(found["counts"])
        if codes.size > 12:
            distance = np.abs(np.array(found["means"]) - 0.5) * np.sqrt(found["counts"])
            codes = codes[np.argsort(-distance[codes], kind="stable")]
        levels = [
            [code, covariate.label(code), *(found[key][code] for key in found)]
            for code in codes[:_MOST_LEVELS].tolist()
        ]
        return {**common, "kind": "levels", "levels": levels, "total": codes.size}
    rows = keep & np.isfinite(covariate.numbers)
    place = np.searchsorted(axis.edges[1:-1], np.nan_to_num(covariate.numbers), side="right")
    return {
        **common,
        **bars(place, rows, axis.edges.size - 1),
        "kind": covariate.kind,
        "edges": axis.edges.tolist(),
        "step": axis.step,
        "reach": axis.reach,
        "values": axis.values,
        "ends": [str(axis.end(axis.low)), str(axis.end(axis.high))],
    }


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


def marks(covariate: Covariate, axis: Axis | None, condition: Any) -> dict[str, Any] | None:
    """Where a condition lies on a card, or None if it makes no sense there."""
    try:
        chosen = matches(covariate, condition)
    except InputError:
        return None
    found: dict[str, Any] = {
        "missing": bool((chosen & ~covariate.present).any()),
        "levels": [],
        "spans": [],
        "typed": ["", ""],
    }
    if axis is None:
        return found | {"levels": np.unique(covariate.codes[chosen & covariate.present]).tolist()}
    if isinstance(condition, slice):
        ends = [(condition.start, condition.stop)]
    else:
        ends = [
            (level, level)
            for level in (condition if isinstance(condition, list) else [condition])
            if level is not None
        ]
    found["spans"] = [[axis.position(low, axis.low), axis.position(high, axis.high)] for low, high in ends]
    if len(ends) == 1:
        found["typed"] = ["" if end is None else str(end) for end in ends[0]]
    return found
