"""The plots that suit a result."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import islice

import numpy as np

from upc_widgets._errors import InputError
from upc_widgets._types import IntArray
from upc_widgets.checks._check import definition_of
from upc_widgets.checks._plan import Plan, View
from upc_widgets.checks._summary import Summary
from upc_widgets.checks._tally import Tally
from upc_widgets.plots import _details
from upc_widgets.plots._colours import MAIN, REST, palette
from upc_widgets.plots._counts import rootogram_panel, tally_panel
from upc_widgets.plots._covariate import covariate_panel, draw_covariate_panel
from upc_widgets.plots._ecdf import NULL_CURVES, Shown, choose, ecdf_panel
from upc_widgets.plots._labels import NAME_LENGTH, Aliases
from upc_widgets.plots._panel import Panel
from upc_widgets.results._result import Result, evidence_of
from upc_widgets.selection._as_levels import column_named
from upc_widgets.selection._by_draw import Quarters
from upc_widgets.selection._strata import Groups, Pairs, Selected, Strata
from upc_widgets.uvalues._fit import Fit


class Figure:
    """The panels for one check on one model. A result's `summary` saves work that is already done."""

    def __init__(self, plan: Plan, summary: Summary | None = None) -> None:
        self.plan, self.summary, self.strata = plan, summary, plan.strata()

    @cached_property
    def counts(self) -> IntArray:
        if self.summary is not None and self.plan.own_summary is None:
            return self.summary.counts
        return self.strata.counts()

    @cached_property
    def shown(self) -> Shown:
        colours = self._selection_colours(self.strata) if isinstance(self.strata, Selected) else ()
        return choose(self.strata, self.counts, self.plan.spread, colours)

    @cached_property
    def short(self) -> Aliases:
        table = self.plan.rows.block.table
        return table.memo("aliases", lambda: Aliases(table, NAME_LENGTH))

    def _selection_colours(self, strata: Selected) -> tuple[str, str]:
        """A single level keeps the colour that it has among all levels, and so does its only other."""
        rows, names = self.plan.rows, self.plan.view_of
        covariate = rows.block.table.get(names[0]) if names else None
        if covariate is not None and (covariate.kind == "category" or len(covariate.levels) == 2):
            own = np.unique(covariate.codes[strata.codes == 1])
            used = np.unique(covariate.codes[rows.keep & covariate.present]).tolist()
            if own.size == 1 and own[0] in used and 2 <= len(used) <= 8:
                colours = palette(len(used), bool(getattr(covariate.column.dtype, "ordered", False)))
                place = used.index(own[0])
                is_whole = own[0] not in covariate.codes[strata.codes == 2]
                return colours[place], colours[1 - place] if len(used) == 2 and is_whole else REST
        return MAIN, REST

    @cached_property
    def _of_counts(self) -> tuple[Panel, Panel]:
        """For `Frequency`. A single count is too little to be the main plot."""
        assert isinstance(self.summary, Tally)
        tally = tally_panel(self.summary)
        try:
            other = rootogram_panel(self.plan.rows)
        except InputError:
            other = _details.histogram_panel(self.counts.sum(axis=0), self.plan.n)
        return (other, tally) if self.summary.observed.size == 1 else (tally, other)

    def main(self, refits: Iterable[Strata]) -> Panel:
        if isinstance(self.summary, Tally):
            return self._of_counts[0]
        if self.plan.view == "elements" and self.plan.n < 5:
            return _details.scores_panel(self.plan.rows)
        return self.ecdf(refits)

    def ecdf(self, refits: Iterable[Strata]) -> Panel:
        """`refits` are the same strata in a reference's simulations."""
        some = list(islice(refits, NULL_CURVES))
        return ecdf_panel(self.strata, self.plan.spread, self.counts, self.shown, self.short, some)

    def detail(self) -> Panel:
        if isinstance(self.summary, Tally):
            return self._of_counts[1]
        return _DETAILS[self.plan.view](self)


def _against_covariate(figure: Figure) -> Panel:
    if isinstance(figure.strata, Quarters):
        return draw_covariate_panel(figure.strata, figure.shown, figure.plan.rows.block.table.positions)
    assert isinstance(figure.strata, Groups)
    plan, name = figure.plan, figure.plan.view_of[0]
    label = figure.short(column_named(plan.rows.block, name))
    return covariate_panel(plan.rows, name, label, figure.strata, figure.shown, plan.spread)


def _pairs(figure: Figure) -> Panel:
    assert isinstance(figure.strata, Pairs)
    return _details.pairs_panel(figure.strata, figure.plan.rows.block.name)


def _elements(figure: Figure) -> Panel:
    assert figure.summary is not None
    worst = figure.summary.elements(_details.MOST_ELEMENTS)
    assert worst is not None
    return _details.elements_panel(worst, figure.plan.n)


_DETAILS: dict[View, Callable[[Figure], Panel]] = {
    "histogram": lambda figure: _details.histogram_panel(figure.counts[0], figure.plan.n),
    "map": lambda figure: _details.map_panel(figure.plan.rows, figure.plan.view_of),
    "covariate": _against_covariate,
    "pairs": _pairs,
    "elements": _elements,
}


def figure_and_main(result: Result, fit: Fit) -> tuple[Figure, Panel]:
    evidence = evidence_of(result)
    figure = Figure(definition_of(result.check).plan(fit), evidence.summary)
    refits = () if evidence.simulations is None else evidence.simulations.strata(result.check, fit)
    return figure, figure.main(refits)
