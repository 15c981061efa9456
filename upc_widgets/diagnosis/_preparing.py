"""From a fitted model and the user's options to the subjects of the search."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from upc_widgets._errors import listed, quoted
from upc_widgets._types import FloatArray, IntArray
from upc_widgets.checks._defaults import reason_to_leave_out
from upc_widgets.diagnosis._change import as_name, is_of_spread
from upc_widgets.diagnosis._column import MANY_LEVELS, Column
from upc_widgets.diagnosis._neighbours import Places, Series
from upc_widgets.diagnosis._scale import Scale, recover_scale
from upc_widgets.diagnosis._subject import FEWEST_ROWS, Subject
from upc_widgets.selection._averaged_fit import looks_averaged
from upc_widgets.selection._by_draw import is_wandering
from upc_widgets.selection._rows import leak_of
from upc_widgets.stats._random import make_key, uniforms
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._table import INDEX
from upc_widgets.uvalues._times import read_times

# More draws than these add time and no power. A large block gets fewer.
_MOST_DRAWS, _LEAST_DRAWS, _VALUES, _MOST_VALUES = 1000, 200, 1_000_000, 4_000_000
_MOST_CATEGORIES, _LEAST_PLACES = 10, 12
# Bambi's name for the effects of (x|g).
_EFFECTS = re.compile(r"(?P<of>.+)\|.+")
_FARTHEST = 1e4


@dataclass(frozen=True)
class Options:
    time: str | None = None
    within: str | None = None
    coordinates: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()


def thinned(fit: Fit) -> Fit:
    largest = max(block.scores.n for block in fit.values())
    draws = np.clip(_VALUES // largest, _LEAST_DRAWS, _MOST_DRAWS)
    return fit.thin(int(min(draws, max(_MOST_VALUES // largest, 12))))


@dataclass
class Preparation:
    fit: Fit
    options: Options
    # What could not be looked at, and what was assumed.
    notes: list[str] = field(default_factory=list)

    def subjects(self) -> list[Subject]:
        keys = {name: _key(block) for name, block in self.fit.items()}
        grouped_by = frozenset(key.name for key in keys.values() if key is not None)
        found: list[Subject] = []
        for name, block in self.fit.items():
            # Scores this far out keep their order, and no longer overflow a fourth power.
            z = block.scores.z
            z = z if np.abs(z).max() <= _FARTHEST else np.asarray(np.arcsinh(z / _FARTHEST) * _FARTHEST)
            subject = Subject(block, z, [], grouped_by=grouped_by, key=keys[name])
            if slope_of := _slope_of(block):
                is_column = any(slope_of in other.table for other in self.fit.values())
                subject = replace(
                    subject, slope_of=slope_of, slope_term=as_name(slope_of) if is_column else slope_of
                )
            if subject.is_searched:
                found += self._searched(subject)
                continue
            found.append(subject)
            if subject.is_data:
                self._note(
                    block,
                    f"it has {subject.n} of the {FEWEST_ROWS} rows that a diagnosis needs. Use upc.report.",
                )
        return found

    def _note(self, block: BlockData, text: str) -> None:
        self.notes.append(f"Block {quoted(block.name)}: {text}")

    def _searched(self, subject: Subject) -> Iterator[Subject]:
        block, predictions = subject.block, subject.block.predictions
        columns = list(self._columns(subject))
        subject = replace(
            subject, columns=columns, series=self._series(block, columns), places=self._places(block)
        )
        if block.by_draw:
            self._note(block, f"covariates that vary by draw were not tried: {listed(block.by_draw)}.")
        if is_wandering(block):
            self._note(
                block,
                "it wanders like a random walk, so the link was not looked at, and a trend is less sure.",
            )
        if subject.is_data and not columns:
            self._note(
                block, "it has no covariates to try. Pass covariates= to find missing terms and groups."
            )
        if predictions is None or block.outcome is None:
            if subject.is_data:
                self._note(
                    block,
                    "it has no predictions, so the link, zeros and spread by fitted value were not looked "
                    "at, "
                    "and sizes are in standard deviations. Blocks from upc.observed or an adapter have them.",
                )
            yield subject
        elif predictions.is_slow():
            self._note(
                block,
                "its means take numerical integration, which is slow, so the link, zeros and spread by "
                "fitted value were not looked at. Give fewer draws, with uv.thin.",
            )
            yield replace(subject, family=predictions.family)
        elif predictions.is_unordered:
            yield from self._categories(subject)
        else:
            yield replace(subject, scale=_scale(block), family=predictions.family)

    def _columns(self, subject: Subject) -> Iterator[Column]:
        block, options = subject.block, self.options
        for name, covariate in block.table.items():
            is_named = name in (options.time, options.within)
            if name in (*options.ignore, *options.coordinates) or (name == INDEX and not is_named):
                continue
            reason = reason_to_leave_out(block, name)
            if not reason and looks_averaged(block, covariate):
                reason = f"{quoted(name)} looks like averaged fitted values, which depend on the outcome"
            if reason and not (is_named and reason.endswith("identifier")):
                if name != block.name and (subject.key is None or name != subject.key.name):
                    self._note(block, f"{reason}, so it is left out.")
                continue
            covariate = read_times(covariate) if name == options.time else covariate
            is_code = name == options.within or (name in subject.grouped_by and name != options.time)
            column = Column(covariate, is_code=is_code)
            if column.n_levels > 1 and (column.is_number or column.has_few_levels or column.is_grouping):
                yield column
            elif subject.key is None or name != subject.key.name:
                self._note(block, f"{quoted(name)} has too few rows to a level, so it is left out.")

    def _series(self, block: BlockData, columns: list[Column]) -> Series | None:
        table, time, within = block.table, self.options.time, self.options.within
        dates = [column.name for column in columns if column.is_date]
        if time is None and len(dates) == 1:
            time = dates[0]
        elif time is None and dates:
            self._note(block, f"{listed(dates)} are all dates, so none was taken as the time. Pass time=.")
        time, within = (name if name in table else None for name in (time, within))
        if time is None:
            if block.role != "observed" or leak_of(block, INDEX) or INDEX in self.options.ignore:
                return None
        elif within is None and len(table[time].levels) <= block.scores.n / 2:
            within = _series_of(block, time, columns)
            how = (
                f"so each level of {quoted(within)} was taken as a series"
                if within
                else "and rows at one time were ordered at random"
            )
            self._note(block, f"times repeat in {quoted(time)}, {how}. Pass within= to choose the series.")
        order = read_times(table[time or INDEX]).codes
        parts = np.zeros(order.size, int) if within is None else table[within].codes
        breakers = uniforms(make_key(block.scores.key, "times"), np.zeros(1, np.int64), order.size)[0]
        sequence = np.lexsort((breakers, order, parts))
        sequence = sequence[(order[sequence] >= 0) & (parts[sequence] >= 0)]
        return Series(sequence, parts[sequence], time, within)

    def _places(self, block: BlockData) -> Places | None:
        names = self.options.coordinates
        if not names or any(name not in block.table for name in names):
            return None
        points = np.column_stack([block.table[name].numbers for name in names]).astype(np.float64)
        placed = np.isfinite(points).all(axis=1)
        distinct, codes = np.unique(points[placed], axis=0, return_inverse=True)
        if len(distinct) < _LEAST_PLACES:
            self._note(block, f"it has {len(distinct)} places, and a pattern in space needs {_LEAST_PLACES}.")
            return None
        place_of = np.full(len(points), -1)
        place_of[placed] = codes
        return Places(names, distinct, place_of)

    def _categories(self, subject: Subject) -> Iterator[Subject]:
        """The order of the categories means nothing, so each is taken as a binary outcome."""
        block, predictions = subject.block, subject.block.predictions
        assert predictions is not None
        assert block.outcome is not None
        y, n = block.outcome[0], subject.n
        values, counts = np.unique(y, return_counts=True)
        if values.size > _MOST_CATEGORIES:
            self._note(
                block, f"only the commonest {_MOST_CATEGORIES} of its {values.size} categories were searched."
            )
        for value in values[np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]]:
            chance = np.clip(predictions.chance_of(value), 1e-12, 1 - 1e-12)
            within = uniforms(make_key(block.scores.key, predictions.label(value)), block.scores.draws, n)
            z = np.where(y == value, -special.ndtri(chance * within), special.ndtri((1 - chance) * within))
            scale = recover_scale((y == value) * 1.0, chance, chance * (1 - chance), np.zeros(n), np.ones(n))
            yield replace(subject, z=z, scale=scale, family="bernoulli", category=predictions.label(value))


def _scale(block: BlockData) -> Scale | None:
    predictions, outcome = block.predictions, block.outcome
    assert predictions is not None
    assert outcome is not None
    if predictions.is_joint:
        return None
    low, high = predictions.support()
    if predictions.family == "simulated" and not predictions.categories:
        # The largest simulation is no ceiling.
        high = np.full_like(high, np.inf, np.float64)
    scale = recover_scale(outcome[0], predictions.fitted(), predictions.variance(), low, high)
    if scale is None or (len(outcome) == 1 and not predictions.family.startswith("censored")):
        return scale
    # A censored value is unknown, so its mean score stands in for it.
    imputed: FloatArray = scale.fitted + scale.sd * block.scores.z.mean(axis=0)
    return replace(scale, observed=np.where(block.scores.z.std(axis=0) > 0.3, imputed, outcome[0]))


def _key(block: BlockData) -> Column | None:
    """The covariate that gives each of a block's effects its own level."""
    if block.role == "observed" or block.scores.n < MANY_LEVELS:
        return None
    for name, covariate in block.table.items():
        if name != INDEX and len(covariate.levels) == block.scores.n:
            # Numbers that differ in every group may as well be a trait of the groups.
            is_label = (
                name in block.table.axes or f"|{name}" in block.name or reason_to_leave_out(block, name)
            )
            if covariate.kind == "category" or (covariate.kind == "number" and is_label):
                return Column(covariate, is_code=True)
    return None


def _slope_of(block: BlockData) -> str | None:
    match = None if block.role == "observed" else _EFFECTS.fullmatch(block.name)
    return None if match is None or match["of"] == "1" or is_of_spread(block.name) else match["of"]


def _series_of(block: BlockData, time: str, columns: list[Column]) -> str | None:
    """The factor with the fewest levels in which no time repeats."""
    times: IntArray = block.table[time].codes
    for column in sorted(columns, key=lambda column: column.n_levels):
        if (
            column.is_factor
            and column.name != time
            and np.unique([times, column.codes], axis=1).shape[1] == times.size
        ):
            return column.name
    return None
