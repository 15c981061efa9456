"""The plots of `upc.plots`, each on its own."""

from typing import Any

import altair as alt

from upc_widgets._errors import InputError
from upc_widgets._keywords import suggests_keywords
from upc_widgets.checks._between import Between
from upc_widgets.checks._check import Check, definition_of, require_check
from upc_widgets.checks._dependence import Dependence
from upc_widgets.checks._lag import Lag
from upc_widgets.checks._names import BlockName, CovariateName, Where
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.plots._counts import rootogram_panel
from upc_widgets.plots._figure import Figure
from upc_widgets.plots._offline import offline
from upc_widgets.plots._p_values import p_panel
from upc_widgets.plots._panel import Panel
from upc_widgets.plots._predicted import predicted_panel
from upc_widgets.results._reference import Reference, simulations_of
from upc_widgets.results._result import Result, evidence_of
from upc_widgets.results._run import run
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._selection import Selection
from upc_widgets.uvalues._collection import UValues, fit_of

Names = str | tuple[str, ...]


@suggests_keywords
def tilted_ecdf(
    uv: UValues,
    block: Names,
    *,
    by: Names | None = None,
    where: Where = None,
    reference: Reference | None = None,
) -> alt.TopLevelMixin:
    """`F(u) - u`, one line per draw and stratum, over a simultaneous 95% band and null curves.

    Parameters
    ----------
    uv : UValues
    block : str or tuple of str
    by : str or tuple of str, optional
        A covariate to stratify by, or two for small multiples. Continuous ones are cut at their quartiles.
    where : dict, optional
    reference : Reference, optional
        Adds the curves of its refits.

    Returns
    -------
    altair.Chart
        It is flat at zero on a true model.

    Examples
    --------
    >>> upc.plots.tilted_ecdf(upc.examples.penguins(draws=50), "y", by="sex").title.text
    'Tilted ECDFs, by sex'
    """
    name: Any = block
    check = Uniformity(block, where=where) if by is None else Dependence(name, by, where=where)
    figure, simulations = _figure(uv, check), simulations_of(reference)
    return _chart(figure.ecdf(() if simulations is None else simulations.strata(check, fit_of(uv))))


@suggests_keywords
def histogram(uv: UValues, block: Names, *, where: Where = None) -> alt.TopLevelMixin:
    """The histogram of a block's u-values, averaged over draws.

    Parameters
    ----------
    uv : UValues
    block : str
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Returns
    -------
    altair.Chart
        It is flat on a true model.

    Examples
    --------
    >>> upc.plots.histogram(upc.examples.penguins(draws=50), "y", where={"sex": "male"}).title.text
    'Histogram of u'
    """
    return _chart(_figure(uv, Uniformity(block, where=where)).detail())


@suggests_keywords
def pairs(
    uv: UValues,
    block: str,
    lag: int = 1,
    *,
    order: str | None = None,
    within: str | None = None,
    against: str | None = None,
    on: str | None = None,
    where: Where = None,
) -> alt.TopLevelMixin:
    """The density of a block's lag pairs, as `Lag` makes them; or of its pairs `against` another block.

    Parameters
    ----------
    uv : UValues
    block : str
    lag, order, within
        As for `Lag`.
    against : str, optional
        Another block to pair it with, in place of a lag.
    on : str, optional
        With `against`, the covariate to join the blocks on, as for `Between`.
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Returns
    -------
    altair.Chart
        It is even on a true model.

    Examples
    --------
    >>> upc.plots.pairs(upc.examples.penguins(draws=50), "y", 2, within="island").title.text
    'Density of pairs'
    """
    if (on is not None) if against is None else (lag, order, within) != (1, None, None):
        raise InputError(
            "give lag, order and within for lag pairs, or against and on for two blocks; not both."
        )
    check: Check = Lag(block, lag, order=order, within=within, where=where)
    if against is not None:
        check = Between(block, against, on=on, where=where)
    return _chart(_figure(uv, check).detail())


@suggests_keywords
def p_values(
    result: Result | UValues, check: Check | None = None, *, reference: Reference | None = None
) -> alt.TopLevelMixin:
    """A result's p-values across draws, over their null line and its reference's curves.

    Give a result, or the u-values and a check to run.

    Parameters
    ----------
    result : Result or UValues
    check, reference : optional
        Only with u-values, as for `run`.

    Returns
    -------
    altair.Chart
        The distribution of `result.p_draws`.

    Examples
    --------
    >>> result = upc.run(upc.examples.penguins(draws=50), upc.Uniformity("y"))
    >>> upc.plots.p_values(result).title.text
    'p-values across draws'
    """
    if not isinstance(result, Result):
        result = run(result, require_check(check), reference=reference)
    elif check is not None or reference is not None:
        raise InputError("a result already has its check and its reference. Pass them to upc.run instead.")
    if not result.n:
        raise InputError(f"{result.check!r} did not run, so there is nothing to plot. {result.reading}")
    return _chart(p_panel(result.p_draws, evidence_of(result).null_p_draws))


@suggests_keywords
def predicted(
    uv: UValues, block: str, *, against: str | None = None, where: Where = None
) -> alt.TopLevelMixin:
    """The data over the model's predictions, on the data's own scale.

    Binary and categorical data are binned, and so are more than 1,000 rows.

    Parameters
    ----------
    uv : UValues
    block : str
    against : str, optional
        A covariate, or `".fitted"`. By default the fitted values if they vary, and else the position.
    where : dict, optional

    Returns
    -------
    altair.Chart
        Grey is the model's 90% range. Data above it are orange, and data below it blue.

    Examples
    --------
    >>> upc.plots.predicted(upc.examples.penguins(draws=50), "y", against="sex").title.text
    'y against sex'
    """
    name = CovariateName(optional=True).clean("predicted", "against", against)
    return _chart(predicted_panel(_rows(uv, "predicted", block, where), name))


@suggests_keywords
def rootogram(uv: UValues, block: str, *, where: Where = None) -> alt.TopLevelMixin:
    """How many rows have each value of a count or a category, beside how many the model expects.

    Parameters
    ----------
    uv : UValues
    block : str
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Returns
    -------
    altair.Chart
        The counts, on a square-root scale.

    Examples
    --------
    >>> uv = upc.UValues({"y": upc.observed([0, 0, 1, 4], stats.poisson(1.2))})
    >>> upc.plots.rootogram(uv, "y").title.text
    'Counts of y'
    """
    return _chart(rootogram_panel(_rows(uv, "rootogram", block, where)))


def _rows(uv: UValues, owner: str, block: Any, where: Where) -> Rows:
    name = BlockName().clean(owner, "block", block)
    return Rows(fit_of(uv)[name], None if where is None else Selection(where))


def _figure(uv: UValues, check: Check) -> Figure:
    return Figure(definition_of(check).plan(fit_of(uv)))


def _chart(panel: Panel) -> alt.TopLevelMixin:
    chart: alt.TopLevelMixin = offline(panel.chart())
    return chart
