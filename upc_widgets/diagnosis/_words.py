"""Sizes and places, as a finding's sentences give them."""

import math
from collections.abc import Sequence

import numpy as np

from upc_widgets._types import BoolArray, FloatArray
from upc_widgets.diagnosis._column import Column
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.uvalues._table import INDEX

_FAMILIES = {"poisson": "Poisson", "student_t": "Student's t", "bernoulli": "Bernoulli"}


def number(value: float, digits: int = 2) -> str:
    if not value or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, places):,.{max(places, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def joined(words: Sequence[str], most: int = 5) -> str:
    words = [*words[:most], f"{len(words) - most} more"] if len(words) > most else words
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def family_of(subject: Subject) -> str:
    """For "than ... allows"."""
    if subject.family in (None, "simulated", "mixture") or not subject.is_data:
        return "the model"
    assert subject.family is not None
    name = _FAMILIES.get(subject.family, subject.family.replace("_", " ").replace("poisson", "Poisson"))
    return f"{'an' if name[0] in 'aeio' else 'a'} {name}"


def in_points(subject: Subject) -> bool:
    """Whether errors are told as percentage points."""
    is_chance = subject.category is not None or "binomial" in (subject.family or "") or subject.is_binary
    return is_chance and subject.scale is not None and subject.scale.trials is not None


def amount(subject: Subject, size: float) -> str:
    """A size from `mean_error`, with its unit."""
    if subject.scale is None:
        return f"{number(abs(size))} standard deviations"
    if in_points(subject):
        text = number(100 * abs(size), 1 if abs(size) < 0.095 else 2)
        return f"{text} point{'s' * (text != '1')}"
    return number(abs(size))


def per_trial(residuals: Residuals) -> tuple[FloatArray, FloatArray]:
    """Each row's error, and how many trials it is summed over."""
    scale = residuals.subject.scale
    if scale is not None and scale.trials is not None and in_points(residuals.subject):
        return residuals.errors, scale.trials
    return residuals.errors, np.ones(residuals.subject.n)


def mean_error(residuals: Residuals, rows: BoolArray) -> float:
    errors, trials = per_trial(residuals)
    return float(errors[rows].sum() / trials[rows].sum())


def how_far(residuals: Residuals, rows: BoolArray) -> str:
    """As in "7 points too high", said of the model."""
    error = mean_error(residuals, rows)
    return f"{amount(residuals.subject, error)} too {'low' if error > 0 else 'high'}"


def the_model(subject: Subject) -> str:
    if subject.category is not None:
        return f"the model's chance of {subject.category}"
    return "the model" if subject.is_data else f"the model for {subject.name}"


def level_scores(residuals: Residuals, codes: np.ndarray) -> FloatArray:
    """How surely each level is off, with its sign."""
    kept = codes >= 0
    unit = np.ones(codes.size) if residuals.subject.scale is None else residuals.subject.scale.sd
    variances = np.bincount(codes[kept], unit[kept] ** 2)
    return np.asarray(
        np.bincount(codes[kept], residuals.errors[kept]) / np.sqrt(np.maximum(variances, 1e-300))
    )


def furthest(scores: FloatArray) -> int:
    """Which score is furthest from 0. Of mirror images it is the first, so that rounding does not choose."""
    sizes = np.abs(scores)
    return int(np.argmax(sizes >= (1 - 1e-6) * sizes.max()))


def cut_point(column: Column, below: float, above: float) -> str:
    """A short value that parts two neighbouring values, or nearly."""
    middle = below / 2 + above / 2
    if column.is_date:
        return str(
            np.datetime64(int(middle), "ms").astype(
                "datetime64[D]" if above - below > 3e7 else "datetime64[m]"
            )
        )
    slack = max((above - below) / 2, 0.02 * np.subtract(*np.nanquantile(column.raw, [0.75, 0.25])))
    for digits in range(1, 15):
        if abs(float(f"{middle:.{digits}g}") - middle) < slack:
            break
    return number(middle, digits).replace(",", "")


def stretch(column: Column, rows: BoolArray) -> str:
    """Where a run of values lies, as in "below 0.8"."""
    x, inside = column.raw[column.present], column.raw[rows]
    low, high = inside.min(), inside.max()
    if low == high and not column.is_date:
        return f"at {number(low, 4) if low % 1 else column.label(int(column.codes[rows][0]))}"
    start = cut_point(column, x[x < low].max(), low) if (x < low).any() else None
    end = cut_point(column, high, x[x > high].min()) if (x > high).any() else None
    if start and end:
        return f"between {start} and {end}"
    before, after = ("before", "after") if column.is_date else ("below", "above")
    return f"{after} {start}" if start else f"{before} {end}"


def worst_stretch(residuals: Residuals, column: Column) -> BoolArray:
    """The rows in the run of a number's bins where the model is most surely off."""
    bins = column.bins(int(np.clip(np.count_nonzero(column.present) // 15, 3, 10)))
    count = int(bins.max()) + 1
    runs = [
        (bins >= i) & (bins <= j) for i in range(count) for j in range(i, min(i + max(count // 2, 1), count))
    ]
    return max(runs, key=lambda rows: abs(level_scores(residuals, rows.astype(int) - 1)[0]))


def element_names(subject: Subject, elements: Sequence[int]) -> list[str]:
    """As in "y[12]", by the data's own index where it has one."""
    table = subject.block.table
    if not table.shape:
        return [subject.name for _ in elements]
    if table.labels is not None and not table.axes:
        return [f"{subject.name}[{table.labels[i]}]" for i in elements]
    axes = [table[name].stored for name in table.axes or (INDEX,)]
    return [f"{subject.name}[{', '.join(str(axis.iloc[i]) for axis in axes)}]" for i in elements]
