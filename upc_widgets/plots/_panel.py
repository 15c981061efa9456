"""A plot, as an Altair template and the data that fill it.

The explorer sends each template once and then only data, which keeps a brush cheap. Users' text reaches a
chart only as data or as a plain title, never as a field name or an expression.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from upc_widgets._types import Array
from upc_widgets.plots._labels import elided

# Arrays of one or two axes that broadcast together; each cell is a row.
Columns = dict[str, Array]
# From a data set's name to a chart of it.
Source = Callable[[str], alt.Chart]


@dataclass(frozen=True)
class Panel:
    title: str
    # How to read it.
    guide: str
    # Called with a `Source`, then the `options`.
    template: Callable[..., Any]
    options: tuple[Hashable, ...]
    data: dict[str, Columns]
    # The names on its axes and legend. Vega lays these out once, so new ones need a new view.
    names: tuple[str, ...] = ()

    def chart(self, width: int = 360, height: int = 240) -> Any:
        def source(name: str) -> alt.Chart:
            columns = self.data[name]
            cells = np.broadcast_arrays(*columns.values())
            return alt.Chart(
                pd.DataFrame({key: cell.ravel() for key, cell in zip(columns, cells, strict=True)})
            )

        chart = self.template(source, *self.options)
        _drop_empty_layers(chart)
        if isinstance(chart, alt.ConcatChart):
            size = {"width": width * 2 // 3, "height": height * 2 // 3}
            chart.concat = [part.properties(**size) for part in chart.concat]
        else:
            chart = chart.properties(width=width, height=height)
        return chart.properties(title=alt.Title(self.title, anchor="start", fontSize=12, fontWeight="normal"))


def _drop_empty_layers(chart: Any) -> None:
    """Vega warns that a layer with no rows has an infinite extent."""
    if isinstance(chart, alt.ConcatChart):
        for part in chart.concat:
            _drop_empty_layers(part)
    elif isinstance(chart, alt.LayerChart):
        drawn = [one for one in chart.layer if not (isinstance(one.data, pd.DataFrame) and one.data.empty)]
        chart.layer = drawn or chart.layer


def texts(values: Any) -> Array:
    return np.array(list(values), object)


def shortened(text: str, most: int = 60) -> str:
    """A sentence keeps its start. A name also keeps its end, where names that are alike tend to differ."""
    return elided(text, most) if most <= 60 or len(text) <= most else text[: most - 1] + "…"
