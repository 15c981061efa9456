"""`Dependence` on a covariate that has other values in each draw."""

from collections.abc import Callable
from typing import Any

import numpy as np

from upc_widgets._errors import quoted
from upc_widgets._format import format_test, function_name
from upc_widgets._types import FloatArray
from upc_widgets.checks._custom import apply_test
from upc_widgets.checks._paired import PAIR_TESTS, pair_test
from upc_widgets.checks._plan import Measured, Plan
from upc_widgets.selection._by_draw import OrderByDraw, Quarters, varying_by_draw
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import MOST_LEVELS
from upc_widgets.stats._averaged import Components
from upc_widgets.stats._components import DEGREES, one_sided, trend_by_draw
from upc_widgets.stats._groups import kruskal_wallis, mann_whitney
from upc_widgets.stats._pairs import Partner
from upc_widgets.uvalues._by_draw import DrawCovariate


def plan_by_draw(rows: Rows, name: str, test: str | Callable[..., Any], spread: bool) -> Plan:
    covariate = varying_by_draw(rows, name)
    has_form = not callable(test)
    if callable(test):
        measure = _own(test, rows, covariate, spread)
        test = function_name(test)
    elif test in ("auto", *PAIR_TESTS):
        test, elements = "hoeffding" if test == "auto" else test, np.flatnonzero(rows.keep)
        order: Any = OrderByDraw(covariate, rows.scores)
        measure = pair_test(test, rows, elements, lambda: Partner(order, elements), spread)
    else:
        measure = _grouped(test, rows, covariate, spread)
    strata = Quarters(rows.scores, covariate.title, covariate, rows.keep)
    degree = DEGREES.get(test)

    def components(statistics: FloatArray, p: FloatArray) -> Components:
        if degree is None:
            # The groups differ from draw to draw, so only their pooled score means the same in all.
            return one_sided(p)
        return trend_by_draw(rows.scores, rows.keep, covariate.values, spread, degree)

    averaged = components if has_form else None
    return Plan(rows, test, rows.n, measure, lambda: strata, "covariate", (name,), components=averaged)


def _own(
    test: Callable[..., Any], rows: Rows, covariate: DrawCovariate, spread: bool
) -> Callable[[], Measured]:
    def measure() -> Measured:
        draws = iter(range(rows.scores.n_draws))

        def with_own_values(u: Any) -> Any:
            return test(u, covariate.values(np.array([next(draws)]))[0, rows.keep])

        return apply_test(with_own_values, rows, spread=spread, name=function_name(test))

    return measure


def _grouped(test: str, rows: Rows, covariate: DrawCovariate, spread: bool) -> Callable[[], Measured]:
    """Each draw's distinct values are its groups, as for a latent class."""
    statistic = mann_whitney if test == "mann_whitney" else kruskal_wallis
    most = 2 if test == "mann_whitney" else max(MOST_LEVELS, rows.n // 2)

    def groups(draw: int) -> tuple[Any, Any]:
        codes = np.zeros(rows.scores.n, np.int64)
        values = covariate.values(np.array([draw]))[0, rows.keep]
        _, places, sizes = np.unique(values, return_inverse=True, return_counts=True)
        if not 2 <= sizes.size <= min(most, rows.n - 1):
            raise rows.block.error(
                f"{quoted(covariate.name)} has {sizes.size} distinct value{'s' * (sizes.size != 1)} in draw "
                f"{rows.scores.draws[draw]}, which does not suit the {format_test(test)} test. "
                'Use test="auto".'
            )
        codes[rows.keep] = places + 1
        return codes, sizes

    def measure() -> Measured:
        found = [
            statistic(rows.scores.take(np.array([t])), *groups(t), spread) for t in range(rows.scores.n_draws)
        ]
        statistics, p = np.concatenate(found, axis=1)
        return statistics, p

    groups(0)
    return measure
