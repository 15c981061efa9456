"""One block's covariates in the explorer: their order, their axes, and what can be checked with them."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._types import BoolArray
from upc_widgets.checks._check import Check, definition_of
from upc_widgets.checks._defaults import reason_to_leave_out
from upc_widgets.checks._names import Where
from upc_widgets.checks._options import Scope
from upc_widgets.selection._rows import Rows
from upc_widgets.uvalues._by_draw import FITTED
from upc_widgets.uvalues._table import INDEX
from upc_widgets.widgets.state._axis import Axis
from upc_widgets.widgets.state._choices import start_check
from upc_widgets.widgets.state._model_results import LIVE_VALUES, ModelResults


class BlockCovariates:
    """The order is fixed when it is made, so that nothing moves under the mouse."""

    def __init__(self, model: ModelResults, block: str) -> None:
        self.model, self.block = model, model.fit[block]
        worst: dict[str, float] = {}
        for result in model.overview():
            on = getattr(result.check, "on", None) or getattr(result.check, "by", None)
            if result.n and definition_of(result.check).blocks == (block,) and on is not None:
                worst[on] = min(worst.get(on, 1), result.p)
        names = list(self.block.table) if self.block.scores.n > 1 else []
        self.cautions = {
            name: None if name in worst else reason_to_leave_out(self.block, name) for name in names
        }
        blamed = [name for finding in model.causes.findings if finding.block == block for name in finding.on]

        def place(name: str) -> tuple[bool, bool, int, float]:
            # The position is a last resort: what it finds, a real covariate usually explains better.
            cause = blamed.index(name) if name in blamed else len(blamed)
            return bool(self.cautions.get(name)), name == INDEX, cause, worst.get(name, 2)

        self.names = sorted(names, key=place)
        by_draw = [*self.block.by_draw, *[FITTED] * self.block.has_fitted_values()] if names else []
        # With those that have other values in each draw, which can be tested and not brushed.
        self.all_names = sorted([*names, *by_draw], key=place)
        self.scope = Scope(model.fit, block, [name for name in self.names if not self.cautions[name]])
        categories = [name for name, covariate in self.block.table.items() if covariate.kind == "category"]
        # These have levels to click, and no axis.
        self.factors = {*categories, *model.group_codes[block]}
        self._where: Where = None
        self._axes: dict[str, Axis] = {}
        self._startable: dict[type[Check], bool] = {}

    def can_start(self, kind: type[Check]) -> bool:
        if kind not in self._startable:
            is_large = self.block.scores.z.size > LIVE_VALUES
            scope = replace(self.scope, fit=self.model.thinned) if is_large else self.scope
            self._startable[kind] = start_check(scope, kind) is not None
        return self._startable[kind]

    @cached_property
    def _everything(self) -> BoolArray:
        return np.ones(self.block.scores.n, bool)

    def kept(self, where: Where) -> BoolArray:
        with suppress(InputError):  # The result says what is wrong with it.
            return Rows(self.block, where).keep
        return self._everything

    def axis(self, name: str, where: Where) -> Axis | None:
        """It spans the rows that `where` keeps."""
        if where != self._where:
            self._where, self._axes = where, {}
        if name not in self.factors and name not in self._axes:
            self._axes[name] = Axis(self.block.covariate(name), self.kept(where))
        return self._axes.get(name)
