"""The check on the shape of the u-values' distribution."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np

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
from upc_widgets.uvalues._fit import Fit

_STATISTIC_AND_NULL = {
    "anderson_darling": (_uniformity.anderson_darling, _nulls.anderson_darling_p),
    "kolmogorov_smirnov": (_uniformity.kolmogorov_smirnov, _nulls.kolmogorov_smirnov_p),
    "cramer_von_mises": (_uniformity.cramer_von_mises, _nulls.cramer_von_mises_p),
    "location": (_uniformity.location, _nulls.location_p),
    "dispersion": (_uniformity.dispersion, _nulls.dispersion_p),
}
_TESTS = Tests("Test", tuple(_STATISTIC_AND_NULL), takes_function=True)


@dataclass(frozen=True)
class Uniformity(Check):
    """Is the shape of the distribution wrong?

    Parameters
    ----------
    block : str or tuple of str
        A tuple pools those blocks within each draw.
    test : str or callable
        `"anderson_darling"`, `"kolmogorov_smirnov"`, `"cramer_von_mises"`, `"location"` or `"dispersion"`;
        or a function from one draw's u-values to a p-value.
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

        test = function_name(self.test) if callable(self.test) else self.test
        return Plan(rows, test, rows.n, measure, lambda: whole(rows), "histogram")

    def _symptom(self, summary: Summary, statistics: FloatArray) -> str:
        counts = summary.counts[0]
        if self.test == "location":
            return summary.sentence("", statistics.mean() > 0, in_spread=False)
        if self.test == "dispersion":
            return summary.sentence("", statistics.sum() > counts.sum(), in_spread=True)
        # The density's Legendre coefficients measure its shift, spread, skew and tails, on one scale.
        centres = (2 * np.arange(counts.size) + 1) / counts.size - 1
        basis = np.polynomial.legendre.legvander(centres, 4)[:, 1:] * np.sqrt([3, 5, 7, 9])
        parts = counts @ basis / counts.sum()
        largest = int(np.argmax(np.abs(parts)))
        up, crowded_ends = parts[largest] > 0, counts[0] + counts[-1] > 3 * counts.mean()
        if largest > 0 and counts[0] > max(0.05 * counts.sum(), 4 * counts[-1]):
            return (
                f"u-values pile up at zero: {summary.subject} allows too few very low values, such as zeros"
            )
        if (largest == 1 and not up and crowded_ends) or (largest == 3 and up):
            return f"u-values pile up in the middle and at the ends: {summary.subject}'s tails are too light"
        if largest < 2:
            return summary.sentence("", up, in_spread=largest == 1)
        if largest == 2:
            side = "right" if up else "left"
            return f"u-values are lopsided: there is more skew to the {side} than {summary.subject} allows"
        return f"u-values form two humps: there may be two groups, or {summary.subject}'s tails are too heavy"
