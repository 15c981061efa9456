"""The check on the shape of the u-values' distribution."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from upc_widgets._format import function_name
from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check
from upc_widgets.checks._custom import apply_test
from upc_widgets.checks._names import (
    Blocks,
    Where,
)
from upc_widgets.checks._options import Tests
from upc_widgets.checks._plan import Measured, Plan
from upc_widgets.checks._summary import Summary
from upc_widgets.selection._pooling import pool
from upc_widgets.selection._strata import whole
from upc_widgets.stats import _nulls, _uniformity
from upc_widgets.stats._averaged import Components
from upc_widgets.stats._components import moment_components
from upc_widgets.stats._shape import shape_of
from upc_widgets.uvalues._fit import Fit

_STATISTIC_AND_NULL = {
    "anderson_darling": (_uniformity.anderson_darling, _nulls.anderson_darling_p),
    "kolmogorov_smirnov": (_uniformity.kolmogorov_smirnov, _nulls.kolmogorov_smirnov_p),
    "cramer_von_mises": (_uniformity.cramer_von_mises, _nulls.cramer_von_mises_p),
    "location": (_uniformity.location, _nulls.location_p),
    "dispersion": (_uniformity.dispersion, _nulls.dispersion_p),
}
_TESTS = Tests("Test", tuple(_STATISTIC_AND_NULL), takes_function=True)
_SENTENCES = {
    "peaked": "u-values pile up in the middle, and some lie at the very ends: {}'s tails are too light",
    "ends": "u-values pile up at the very ends: {}'s tails are too light",
    "right skew": "u-values are lopsided: there is more skew to the right than {} allows",
    "left skew": "u-values are lopsided: there is more skew to the left than {} allows",
    "zero": "u-values pile up at zero: {} allows too few very low values, such as zeros",
    "one": "u-values pile up at one: {} allows too few very high values",
    "humps": "u-values form two humps: there may be two groups, or {}'s tails are too heavy",
    "flat": "u-values thin out at the very ends: {}'s tails are too heavy, or there may be two groups",
}


@dataclass(frozen=True)
class Uniformity(Check):
    """Is the shape of the distribution wrong?

    Parameters
    ----------
    block : str or tuple of str
        A tuple pools those blocks within each draw.
    test : str or callable
        `"anderson_darling"`, `"kolmogorov_smirnov"`, `"cramer_von_mises"`, `"location"` or `"dispersion"`;
        or a function from one draw's u-values to a p-value or a SciPy test result.
    where : dict, optional
        The rows to use: from covariate name to a level, a list of levels, None or a slice.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(0, 2, size=100)
    >>> upc.run(upc.UValues({"y": upc.observed(y, stats.norm())}), upc.Uniformity("y")).reading
    'U-values are more spread out: the model allows too little variation.'
    """

    block: Blocks
    _: KW_ONLY
    test: Annotated[str | Callable[..., Any], _TESTS] = "anderson_darling"
    where: Where = None

    _CLAIM = "the distribution's shape is wrong"

    def _subject(self) -> str:
        return f"{' + '.join(self._blocks)}, uniformity"

    def _plan(self, fit: Fit) -> Plan:
        rows, _ = pool(fit, self._blocks, self.where)

        def measure() -> Measured:
            if callable(self.test):
                return apply_test(self.test, rows)
            statistic, null = _STATISTIC_AND_NULL[self.test]
            statistics = statistic(rows.scores, rows.keep)
            return statistics, null(statistics, rows.n)

        def components(statistics: FloatArray, p: FloatArray) -> Components:
            only = {"location": [0], "dispersion": [1]}.get(test)
            values = moment_components(rows.scores, rows.keep, shape=only is None)
            return Components(values if only is None else values[:, only])

        test = function_name(self.test) if callable(self.test) else self.test
        averaged = None if callable(self.test) else components
        return Plan(rows, test, rows.n, measure, lambda: whole(rows), "histogram", components=averaged)

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        counts = summary.counts[0]
        shape = shape_of(counts, counts.sum() / statistics.size)
        # Each of these two tests has a fault of its own, but also responds to a strong one of another kind.
        if self.test == "location" and shape not in ("wide", "peaked", "ends"):
            return summary.sentence("", statistics.mean() > 0, in_spread=False)
        if self.test == "dispersion":
            is_wide = statistics.sum() > counts.sum()
            if not is_wide or shape not in ("high", "low", "peaked", "zero", "one"):
                return summary.sentence("", is_wide, in_spread=True)
        if shape in _SENTENCES:
            return _SENTENCES[shape].format(summary.subject)
        return summary.sentence("", shape in ("high", "wide"), in_spread=shape in ("wide", "narrow"))
