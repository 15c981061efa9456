"""One block's covariates in the explorer: their order, their cards, and what can be checked with them."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets.checks._check import Where
from upc_widgets.checks._defaults import reason_to_leave_out
from upc_widgets.checks._rows import Rows
from upc_widgets.stats._histograms import element_means
from upc_widgets.uvalues._table import INDEX
from upc_widgets.widgets._cards import Axis, card, marks
from upc_widgets.widgets._controls import KINDS, Choices
from upc_widgets.widgets._model import LIVE_VALUES, Model


class Sidebar:
    """The order is fixed when it is made, so that nothing moves under the mouse."""

    def __init__(self, model: Model, block: str) -> None:
        self.model, self.block = model, model.uv[block]
        worst: dict[str, float] = {}
        for result in model.overview():
            on = getattr(result.check, "on", None)
            if result.n and result.check._blocks == (block,) and on is not None:
                worst[on] = min(worst.get(on, 1), result.p)
        names = list(self.block._table) if self.block._scores.n > 1 else []
        self._cautions = {
            name: None if name in worst else reason_to_leave_out(self.block, name) for name in names
        }
        # The position is a last resort: what it finds, a real covariate usually explains better.
        self.names = sorted(
            names, key=lambda name: (bool(self._cautions[name]), name == INDEX, worst.get(name, 2))
        )
        self.choices = Choices(model.uv, block, [name for name in self.names if not self._cautions[name]])
        self._axes: dict[str, Axis] = {}

    @cached_property
    def kinds(self) -> list[str]:
        return [name for name, kind in KINDS.items() if self.choices.start(kind) is not None]

    def axis(self, name: str) -> Axis | None:
        covariate = self.block._covariate(name)
        if covariate.kind != "category" and name not in self._axes:
            self._axes[name] = Axis(covariate)
        return self._axes.get(name)

    def cards(self, where: Where) -> list[dict[str, Any]]:
        keep = np.ones(self.block._scores.n, bool)
        with suppress(InputError):  # The result says what is wrong with it.
            keep = Rows(self.block, where).keep
        source = self.model.thinned[self.block.name] if self.block.z.size > LIVE_VALUES else self.block
        mean_u = element_means(source._scores)
        return [
            card(self.block._table[name], self.axis(name), keep, mean_u, self._cautions[name])
            for name in self.names
        ]

    def marks(self, selection: Mapping[str, Any]) -> list[dict[str, Any]]:
        table = self.block._table
        found = (
            (name, marks(table[name], self.axis(name), value))
            for name, value in selection.items()
            if name in table
        )
        return [{"name": name, **own} for name, own in found if own is not None]
