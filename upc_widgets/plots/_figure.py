"""The plots that suit a result."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import altair as alt

from upc_widgets._errors import InputError
from upc_widgets._types import IntArray
from upc_widgets.checks._check import Check, View
from upc_widgets.checks._format import format_p
from upc_widgets.checks._reference import Reference
from upc_widgets.checks._result import Result
from upc_widgets.checks._run import Rules, attempt, judged
from upc_widgets.checks._strata import Groups, Pairs, Strata
from upc_widgets.plots import _details
from upc_widgets.plots._covariate import covariate_panel
from upc_widgets.plots._ecdf import NULL_CURVES, choose, ecdf_panel
from upc_widgets.plots._offline import offline
from upc_widgets.plots._p_values import p_panel, strip_panel
from upc_widgets.plots._panel import Panel, shortened
from upc_widgets.uvalues._collection import UValues


class Figure:
    """The panels for one check on one model. `result` saves work that it has already done."""

    def __init__(self, uv: UValues, check: Check, result: Result | None = None) -> None:
        self.uv, self.check, self.result = uv, check, result
        self.plan = check._plan(uv)
        self.strata = self.plan.strata()

    @cached_property
    def counts(self) -> IntArray:
        if self.result is not None and self.plan.summary is None and self.result._summary is not None:
            return self.result._summary.counts
        return self.strata.counts()

    def main(self, reference: Reference | None) -> Panel:
        if self.plan.view == "elements" and self.plan.n < 5:
            return _details.scores_panel(self.plan.rows)
        return self.ecdf(reference)

    def ecdf(self, reference: Reference | None) -> Panel:
        refits = [] if reference is None else list(islice(self._refitted(reference), NULL_CURVES))
        return ecdf_panel(self.strata, self.check._spread, self.counts, refits)

    def _refitted(self, reference: Reference) -> Iterator[Strata]:
        for refit in reference._refits(self.uv):
            with suppress(InputError):  # The result's notes count the refits on which the check cannot run.
                yield self.check._plan(refit).strata()

    def detail(self) -> Panel:
        return _DETAILS[self.plan.view](self)

    def _covariate(self) -> Panel:
        assert isinstance(self.strata, Groups)
        shown = choose(self.strata, self.counts)
        return covariate_panel(self.plan.rows, self.plan.view_of[0], self.strata, shown)

    def _pairs(self) -> Panel:
        assert isinstance(self.strata, Pairs)
        return _details.pairs_panel(self.strata, self.plan.rows.block.name)

    def _elements(self) -> Panel:
        assert self.result is not None
        assert self.result._summary is not None
        worst = self.result._summary.elements(_details.MOST_ELEMENTS)
        assert worst is not None
        return _details.elements_panel(worst, self.plan.n)


_DETAILS: dict[View, Callable[[Figure], Panel]] = {
    "histogram": lambda figure: _details.histogram_panel(figure.counts[0], figure.plan.n),
    "map": lambda figure: _details.map_panel(figure.plan.rows, figure.plan.view_of),
    "covariate": Figure._covariate,
    "pairs": Figure._pairs,
    "elements": Figure._elements,
}


def result_chart(result: Result) -> alt.TopLevelMixin:
    charts = [p_panel(result.p_draws, result._simulated).chart(240, 90)]
    # A report made in chunks has no u-values left to draw.
    if isinstance(uv := result._source, UValues):
        figure = Figure(uv, result.check, result)
        relatives = result.check._relatives()
        main = [figure.main(result._reference).chart(400, 190 if relatives else 280)]
        if relatives:
            measured = [attempt(uv, check)[0] for check in relatives.values()]
            results = dict(zip(relatives, judged(measured, Rules(combine=result._combine)), strict=True))
            main.append(strip_panel(results, result.check).chart(400, 40))
        side = [figure.detail().chart(240, 130), *charts]
        charts = [_apart(alt.vconcat(*main)), _apart(alt.vconcat(*side))]
    calibrated = "" if result.p_calibrated is None else f", calibrated {format_p(result.p_calibrated)}"
    title = alt.Title(
        f"{shortened(result.check._title, 90)}: {result.verdict}, p = {format_p(result.p)}{calibrated}",
        subtitle=shortened(result.reading, 150),
        anchor="start",
        offset=12,
    )
    chart: alt.TopLevelMixin = _apart(alt.hconcat(*charts, title=title, spacing=30))
    return offline(chart)


def _apart(chart: Any) -> Any:
    return chart.resolve_scale(color="independent", stroke="independent")
