"""The sets of u-values that a check compares, for its effect size and its plots."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._types import BoolArray, IntArray
from upc_widgets.selection._rows import Rows
from upc_widgets.stats._histograms import group_counts, pair_counts
from upc_widgets.stats._histograms_by_draw import group_counts_by_draw
from upc_widgets.stats._scores import Scores
from upc_widgets.uvalues._covariate import Covariate

# A number or date with more distinct values than this counts as continuous.
MOST_LEVELS = 12
ALL_DRAWS = slice(None)


@dataclass(frozen=True)
class Cut:
    """A covariate's levels, alone or in runs. Code `i + 1` takes in levels `first[i]` to `last[i]`."""

    covariate: Covariate
    codes: IntArray
    sizes: IntArray
    first: IntArray
    last: IntArray

    @property
    def labels(self) -> list[str]:
        label = self.covariate.label
        return [
            label(int(a)) if a == b else f"{label(int(a), -1)} to {label(int(b), 1)}"
            for a, b in zip(self.first, self.last, strict=True)
        ]


def cut(rows: Rows, covariate: Covariate, quantiles: int | None = None) -> Cut:
    """One stratum per level, or per quantile bin. Equal values are never split."""
    used, sizes = rows.levels(covariate)
    stratum = np.arange(used.size)
    if quantiles is not None and used.size > quantiles:
        middles = np.cumsum(sizes) - sizes / 2
        stratum = np.unique((middles * quantiles // sizes.sum()), return_inverse=True)[1]
    lookup = np.zeros(len(covariate.levels) + 1, np.int64)
    lookup[used] = stratum + 1
    starts = np.flatnonzero(np.diff(stratum, prepend=-1))
    ends = np.append(starts[1:], used.size) - 1
    codes = lookup[covariate.codes] * rows.keep
    return Cut(covariate, codes, np.add.reduceat(sizes, starts), used[starts], used[ends])


def is_continuous(rows: Rows, covariate: Covariate) -> bool:
    if covariate.kind == "category":
        return False
    distinct = rows.levels(covariate)[0].size
    return distinct > MOST_LEVELS or distinct == rows.n > 4


def natural_cut(rows: Rows, covariate: Covariate) -> Cut:
    """By level, or at the quartiles if the covariate is continuous."""
    return cut(rows, covariate, 4 if is_continuous(rows, covariate) else None)


@dataclass
class Strata(ABC):
    scores: Scores
    title: str
    labels: Sequence[str]
    _: KW_ONLY
    # For small multiples: the panel that each stratum is drawn in.
    panels: Sequence[str] | None = None
    ordered: bool = False
    # The labels in their own order, where they repeat across panels.
    legend: Sequence[str] | None = None
    # What tells the panels apart.
    panel_title: str = ""

    @abstractmethod
    def counts(self, draws: slice | IntArray = ALL_DRAWS) -> IntArray:
        """Each stratum's binned u-values, summed over the draws."""

    def by_draw(self, draws: IntArray) -> IntArray:
        """Each draw's own `counts`."""
        return np.stack([self.counts(slice(t, t + 1)) for t in draws.tolist()])

    def phrases(self) -> list[str]:
        """Each stratum in words, to follow "where"."""
        own = [f"{self.title} is {label}" if self.title else label for label in self.labels]
        return own if self.panels is None else [f"{a} and {b}" for a, b in zip(own, self.panels, strict=True)]


@dataclass
class Groups(Strata):
    """Strata that are the same in every draw. Codes run from 1, and 0 leaves an element out."""

    codes: IntArray

    def counts(self, draws: slice | IntArray = ALL_DRAWS) -> IntArray:
        return group_counts(self.scores.bins()[draws], self.codes, len(self.labels))

    def by_draw(self, draws: IntArray) -> IntArray:
        return group_counts_by_draw(self.scores.bins(), draws, self.codes, len(self.labels))


# The codes and the counts of each block's latest selection.
_LATEST: WeakKeyDictionary[Scores, tuple[IntArray, IntArray]] = WeakKeyDictionary()


@dataclass
class Selected(Groups):
    """Some rows against the rest. Its labels never change, which lets a plot follow a drag in place."""

    words: str = ""

    def counts(self, draws: slice | IntArray = ALL_DRAWS) -> IntArray:
        if draws is not ALL_DRAWS or len(self.labels) != 2:
            return super().counts(draws)
        codes, latest = self.codes.astype(np.int8), _LATEST.get(self.scores)
        # A step of a drag moves few rows, and only those are counted again.
        if latest is not None and (moved := np.flatnonzero(codes != latest[0])).size < codes.size // 5:
            bins = self.scores.bins().take(moved, axis=1)
            now, before = (group_counts(bins, own[moved].astype(np.int64), 2) for own in (codes, latest[0]))
            counts = latest[1] + now - before
        else:
            counts = super().counts()
        _LATEST[self.scores] = codes, counts.copy()
        return counts

    def phrases(self) -> list[str]:
        return [self.words, *self.labels[1:]]


def selected(rows: Rows, chosen: BoolArray, words: str) -> Selected:
    codes = np.where(chosen, 1, 2) * rows.keep
    return Selected(rows.scores, "", ["selected", "the rest"][: codes.max()], codes, words)


def whole(rows: Rows) -> Groups:
    return Groups(rows.scores, "", [rows.block.name], rows.keep.astype(np.int64))


def crossed(rows: Rows, cuts: Sequence[Cut]) -> tuple[IntArray, IntArray, IntArray]:
    """Codes and sizes for the cells that have rows, and one element of each cell."""
    return _cells(rows, _crossable(rows, cuts))


def _crossable(rows: Rows, cuts: Sequence[Cut]) -> Sequence[Cut]:
    """Where every row would be alone in its cell, as in a balanced design, a number is cut more coarsely."""
    numbers = [one for one in cuts if one.covariate.kind != "category" and one.sizes.size > 3]
    if not numbers or _cells(rows, cuts)[1].max() > 1:
        return cuts
    # The levels of a number that has many are likelier to be group codes.
    finest = min(numbers, key=lambda one: one.sizes.size)
    coarse = cut(rows, finest.covariate, 2 if finest.sizes.size < 9 else 3)
    note = f"Each cell would have one row, so {quoted(finest.covariate.name)} is cut in {coarse.sizes.size}."
    rows.notes += [note] * (note not in rows.notes)
    return [coarse if one is finest else one for one in cuts]


def _cells(rows: Rows, cuts: Sequence[Cut]) -> tuple[IntArray, IntArray, IntArray]:
    kept = np.flatnonzero(rows.keep)
    cell = np.zeros(kept.size, np.int64)
    for one in reversed(cuts):
        combined = cell * (one.sizes.size + 1) + one.codes[kept]
        _, example, cell, sizes = np.unique(combined, True, True, True)
    codes = np.zeros(rows.scores.n, np.int64)
    codes[kept] = cell + 1
    return codes, sizes, kept[example]


def by_covariates(rows: Rows, covariates: Sequence[Covariate]) -> Groups:
    """One stratum per cell, labelled by the first covariate and in panels by the others."""
    cuts = [natural_cut(rows, covariate) for covariate in covariates]
    first_dtype, title = covariates[0].column.dtype, covariates[0].name
    ordered = covariates[0].kind != "category" or bool(getattr(first_dtype, "ordered", False))
    if len(cuts) == 1:
        return Groups(rows.scores, title, cuts[0].labels, cuts[0].codes, ordered=ordered)
    cuts = list(_crossable(rows, cuts))
    codes, _, examples = _cells(rows, cuts)
    first, *others = (np.array(one.labels, object)[one.codes[examples] - 1] for one in cuts)
    panels = [
        " and ".join(f"{c.name} is {label}" for c, label in zip(covariates[1:], labels, strict=True))
        for labels in zip(*others, strict=True)
    ]
    return Groups(
        rows.scores,
        title,
        list(first),
        codes,
        panels=panels,
        ordered=ordered,
        legend=cuts[0].labels,
        panel_title=" and ".join(c.name for c in covariates[1:]),
    )


@dataclass
class Pairs(Strata):
    """Elements in four strata, by the quartile of their partner's u-value within the draw."""

    elements: IntArray
    partner_scores: Scores
    partners: IntArray
    spread: bool = False
    labels: Sequence[str] = field(default=("lowest", "low", "high", "highest"), kw_only=True)
    ordered: bool = field(default=True, kw_only=True)

    def _counts(self, draws: slice | IntArray) -> tuple[IntArray, IntArray]:
        own, other = self.scores.bins()[draws], self.partner_scores.bins()[draws]
        return pair_counts(own, self.elements, other, self.partners, self.spread)

    def counts(self, draws: slice | IntArray = ALL_DRAWS) -> IntArray:
        return self._counts(draws)[0]

    def joint_counts(self, draws: slice | IntArray = ALL_DRAWS) -> IntArray:
        """Pairs by the partner's bin, then the element's."""
        return self._counts(draws)[1]
