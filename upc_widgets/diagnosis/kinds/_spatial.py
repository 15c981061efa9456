"""Places that are like their neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.checks._spatial import Spatial as SpatialCheck
from upc_widgets.diagnosis._fault import Description, Fault, Tier
from upc_widgets.diagnosis._neighbours import Places
from upc_widgets.diagnosis._picture import Picture, Trace, errors_of, some_rows
from upc_widgets.diagnosis._residuals import SHAPES, Residuals, rank_scores
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis.kinds._of_mean import MEANS
from upc_widgets.diagnosis.kinds._of_neighbours import explains_dispersion, neighbour_signal


@dataclass(frozen=True, eq=False)
class Spatial(Fault):
    places: Places

    KIND, TIER, SHARE = "spatial", Tier.NEIGHBOURS, 6

    @classmethod
    def propose(cls, residuals: Residuals) -> Iterator[Self]:
        if residuals.subject.places is not None:
            yield cls(residuals.subject.places)

    @property
    def on(self) -> tuple[str, ...]:
        return self.places.names

    @property
    def title(self) -> str:
        return "a pattern in space"

    def _ranks(self, residuals: Residuals) -> FloatArray:
        return rank_scores(self.places.totals(residuals.ranks))

    def measure(self, residuals: Residuals, robust: bool) -> Signal:
        return neighbour_signal(residuals.subject, self._ranks(residuals), *self.places.pairs, one_sided=True)

    def supersedes(self, other: Fault, residuals: Residuals, is_stronger: bool) -> bool:
        places, row_of = np.unique(self.places.place_of, return_index=True)
        first, second = (row_of[places >= 0][ends] for ends in self.places.pairs)
        if other.kind == "group":
            # The groups are the places themselves, and neighbouring ones share most of their effect.
            codes = residuals.subject.block.table[other.on[0]].codes
            ranks = self._ranks(residuals)
            is_same = (
                np.unique([codes, self.places.place_of], axis=1).shape[1]
                == places.size
                == np.unique(codes).size
            )
            return is_same and bool(
                np.mean(ranks[:, self.places.pairs[0]] * ranks[:, self.places.pairs[1]]) > 0.2
            )
        return explains_dispersion(other, residuals, first, second)

    def set_aside(self, residuals: Residuals) -> Residuals:
        (first, second), place_of, z = (
            self.places.pairs,
            self.places.place_of,
            residuals.z - residuals.z.mean(),
        )
        counts = np.bincount(place_of[place_of >= 0])
        means = self.places.totals(z.mean(axis=0)) / np.sqrt(counts)
        ends, others = np.r_[first, second], np.r_[second, first]
        around = np.where(place_of >= 0, (np.bincount(ends, means[others]) / np.bincount(ends))[place_of], 0)
        z -= around * (z.mean(axis=0) @ around) / max(around @ around, 1e-300)
        closed: tuple[str, ...] = (*MEANS, "dispersion", "spread", "zeros", *SHAPES)
        if residuals.subject.series is not None and residuals.subject.series.time is None:
            closed += ("serial",)
        return residuals.with_scores(z).divided(np.ones(len(z.T))).noting(self.KIND, *closed)

    def describe(self, residuals: Residuals) -> Description:
        subject, places, ranks = residuals.subject, self.places, self._ranks(residuals)
        alike = np.mean(ranks[:, places.pairs[0]] * ranks[:, places.pairs[1]])
        counts = np.bincount(places.place_of[places.place_of >= 0])
        errors, title = errors_of(residuals)
        shown, (across, up) = some_rows(counts.size), places.names
        dots = Trace(None, places.points[shown, 0], places.points[shown, 1])
        shades = (places.totals(errors) / np.sqrt(counts))[shown]
        return Description(
            f"Neighbouring places in {across} and {up} have similar "
            f"{'errors' if subject.is_data else 'effects'} "
            f"(spatial autocorrelation): their correlation is {alike:.2f}.",
            f"Try a Gaussian process in {across} and {up}, or a covariate that varies smoothly over the map.",
            Picture(across, up, "number", (), dots, None, title, shades),
            (SpatialCheck(subject.name, places.names, neighbors=min(8, counts.size // 3)),),
        )
