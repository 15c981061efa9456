"""One block's covariates in the explorer: their order, their axes, and what can be checked with them."""

from upc_widgets.checks._check import Check, definition_of
from upc_widgets.checks._defaults import reason_to_leave_out
from upc_widgets.checks._options import Scope
from upc_widgets.uvalues._table import INDEX
from upc_widgets.widgets.state._axis import Axis
from upc_widgets.widgets.state._choices import start_check
from upc_widgets.widgets.state._model_results import ModelResults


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
        # The position is a last resort: what it finds, a real covariate usually explains better.
        self.names = sorted(
            names, key=lambda name: (bool(self.cautions[name]), name == INDEX, worst.get(name, 2))
        )
        self.scope = Scope(model.fit, block, [name for name in self.names if not self.cautions[name]])
        self._axes: dict[str, Axis] = {}
        self._startable: dict[type[Check], bool] = {}

    def can_start(self, kind: type[Check]) -> bool:
        if kind not in self._startable:
            self._startable[kind] = start_check(self.scope, kind) is not None
        return self._startable[kind]

    def axis(self, name: str) -> Axis | None:
        covariate = self.block.covariate(name)
        if covariate.kind != "category" and name not in self._axes:
            self._axes[name] = Axis(covariate)
        return self._axes.get(name)
