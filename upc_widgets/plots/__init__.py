"""Results in, Altair charts out. `result.plot()` combines these parts."""

from upc_widgets.plots._offline import offline
from upc_widgets.plots._parts import histogram, p_values, pairs, predicted, rootogram, tilted_ecdf

__all__ = ["histogram", "offline", "p_values", "pairs", "predicted", "rootogram", "tilted_ecdf"]
