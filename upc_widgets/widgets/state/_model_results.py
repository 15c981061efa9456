"""One model in the explorer, with the results computed for it so far."""

import threading
import time
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from upc_widgets._types import IntArray
from upc_widgets.checks._check import Check, definition_of
from upc_widgets.checks._contrast import Contrast
from upc_widgets.checks._defaults import explained_defaults
from upc_widgets.checks._dependence import Dependence
from upc_widgets.checks._lag import Lag
from upc_widgets.checks._names import Where
from upc_widgets.checks._scan import Scan
from upc_widgets.plots._labels import Aliases
from upc_widgets.results._result import Result, evidence_of
from upc_widgets.results._run import Rules, assign_verdicts, attempt, with_reference_if_possible
from upc_widgets.selection._as_levels import group_codes
from upc_widgets.selection._by_draw import OrderByDraw
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import MOST_LEVELS, whole
from upc_widgets.stats._combine import AVERAGED
from upc_widgets.uvalues._by_draw import FITTED
from upc_widgets.uvalues._collection import UValues, fit_of
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._specs import precomputed
from upc_widgets.widgets.state._background import failure
from upc_widgets.widgets.state._causes import Causes

# A check on more u-values than this is too slow to follow the mouse, and is first answered from fewer.
LIVE_VALUES = 20_000_000
_THINNED_VALUES = 2_000_000
# The averaged test takes about as long as this many runs of its check.
_AVERAGING_COST = 4
_OPENING_SECONDS = 2.0
_MOST_RESULTS = 128
_LONGEST_READING = 200


class ModelResults:
    def __init__(self, name: str, fit: Fit, rules: Rules) -> None:
        self.name, self.fit, self.reference, self.alpha = name, fit, rules.reference, float(rules.alpha)
        self.combine = rules.combine
        self.defaults, left_out = explained_defaults(fit)
        self.notes = [*fit.notes, *left_out]
        # The results of the overview and the pins stay. Any others are dropped, oldest first.
        self._kept: dict[Check, Result | None] = dict.fromkeys(self.defaults)
        self._recent: OrderedDict[Check, Result] = OrderedDict()
        self._rough: dict[Check, Result] = {}
        self._doubts: dict[Check, list[str]] = {}
        self._fitted_orders: dict[str, IntArray] = {}
        self._lock = threading.Lock()
        self.causes = Causes(fit, self.alpha)
        # `Result.visible`, for the checks whose turn has come.
        self.visibility: dict[Check, float | None] = {}

    @cached_property
    def short(self) -> Aliases:
        """Shortens the long names of blocks and covariates in a text."""
        names = (name for block in self.fit.values() for name in (block.name, *block.table, *block.by_draw))
        return Aliases(names, 22)

    def brief(self, reading: str) -> str:
        """With its names whole, unless it would then crowd out the plots or the remedy."""
        return reading if len(reading) <= _LONGEST_READING else self.short(reading)

    @cached_property
    def group_codes(self) -> dict[str, dict[str, str]]:
        """By block. With fewer codes, each has a bar of its own on an axis."""
        return {name: group_codes(self.fit, block, MOST_LEVELS) for name, block in self.fit.items()}

    def scan(self, block: str, name: str, where: Where) -> Scan:
        """Codes of groups have no order, so their scan tries each alone."""
        return Scan(block, self.group_codes.get(block, {}).get(name, name), where=where)

    def use(self, combine: str) -> None:
        """Change the combination. Every result is then to be found again."""
        with self._lock:
            self.combine, self._kept = combine, dict.fromkeys(self._kept)
            self._recent, self._rough = OrderedDict(), {}

    def compute(self, check: Check, *, drawn: bool) -> None:
        """Find the result and, if it is to be drawn, whatever of it the page would otherwise wait for."""
        try:
            if isinstance(check, Dependence) and check.on == FITTED:
                self._sort_fitted(check.block, on_one_core=False)
            result = self.result(check)
            if drawn and self.is_slow(check):
                # Python 3.11 has one lock for every result's effect, so the slowest part is done outside it.
                for name in definition_of(check).blocks if result.n else ():
                    self.fit[name].scores.bins()
                _ = result.effect
        except Exception as error:  # A user's own test can raise anything.
            self.remember(failure(check, error))
        for block in [block for block in self._fitted_orders if not self._waiting_on_fitted(block)]:
            del self._fitted_orders[block]

    def _waiting_on_fitted(self, name: str) -> int:
        checks = [check for check in self.waiting() if isinstance(check, Dependence)]
        return sum((check.block, check.on) == (name, FITTED) for check in checks)

    def sort_fitted_ahead(self) -> None:
        with suppress(Exception):  # The checks will meet it again, and say what it is.
            self._sort_fitted(max(self.fit, key=self._waiting_on_fitted), on_one_core=True)

    def _sort_fitted(self, name: str, *, on_one_core: bool) -> None:
        """Each draw sorts its own fitted values, which the checks of level and of spread can share."""
        if name not in self._fitted_orders and self._waiting_on_fitted(name) > 1:
            block = self.fit[name]
            if block.is_by_draw(FITTED):
                order = OrderByDraw(block.draw_covariate(FITTED), block.scores)
                self._fitted_orders = {name: order.whole(on_one_core=on_one_core)}

    def measure_visibility(self, check: Check) -> None:
        visible = None
        try:
            visible = self.result(check).visible
        finally:
            self.visibility[check] = visible

    @cached_property
    def thinned(self) -> Fit:
        largest = max(block.scores.n for block in self.fit.values())
        return self.fit.thin(max(4, min(_THINNED_VALUES // largest, self.fit.n_draws // 4)))

    def _cost(self, check: Check) -> int:
        values = sum(self.fit[name].scores.z.size for name in definition_of(check).blocks if name in self.fit)
        refits = 0 if self.reference is None or self.reference.checks else self.reference.n_sims
        return values * (1 + refits + _AVERAGING_COST * (self.combine == AVERAGED))

    def is_slow(self, check: Check) -> bool:
        return self._cost(check) > LIVE_VALUES

    def is_provisional(self, check: Check) -> bool:
        return self.is_slow(check) and self.known(check) is None

    def known(self, check: Check) -> Result | None:
        with self._lock:
            return self._kept.get(check) or self._recent.get(check)

    def result(self, check: Check) -> Result:
        """The check's own result on all draws, as `run` gives it; or one that says why it cannot run."""
        if (result := self.known(check)) is None:
            result = self._finish(*attempt(self.fit, check))
        # Equal checks can still be written differently, as with 1 and 1.0.
        return result if result.check is check else replace(result, check=check)

    def _finish(self, measured: Result, doubts: list[str]) -> Result:
        if doubts:
            self._doubts[measured.check] = doubts
        result = self.adjusted([with_reference_if_possible(measured, self.fit, self.reference)], "none")[0]
        self.remember(result)
        return result

    def doubts(self, check: Check) -> list[str]:
        """Why a check that has run on all draws can reject a true model, if it can."""
        return self._doubts.get(check, [])

    def remember(self, result: Result) -> None:
        with self._lock:
            if result.n and evidence_of(result).combine != self.combine:
                return  # It was under way when the combination changed.
            if result.check in self._kept:
                self._kept[result.check] = result
                return
            self._recent[result.check] = result
            if len(self._recent) > _MOST_RESULTS:
                self._recent.popitem(last=False)

    def hold(self, pins: Sequence[Check]) -> None:
        kept = {check: self.known(check) for check in [*self.defaults, *pins]}
        with self._lock:
            self._kept = kept

    def provisional(self, check: Check) -> Result:
        return self._rough.get(check) or self.adjusted([attempt(self.thinned, check)[0]], "none")[0]

    @property
    def is_quick(self) -> bool:
        costs = [self._cost(check) for check in self.defaults]
        return sum(costs) <= 15 * LIVE_VALUES and max(costs, default=0) <= LIVE_VALUES

    def open(self) -> None:
        """Run the default checks if that is quick. Else run what time allows, on thinned draws."""
        if self.is_quick:
            for check in self.defaults:
                self.result(check)
            return
        deadline = time.monotonic() + _OPENING_SECONDS
        for check in self.defaults:
            if self._rough and time.monotonic() > deadline:
                return
            self._rough[check] = self.provisional(check)

    def waiting(self) -> list[Check]:
        """The default checks that have not run on all draws, those that look worst first."""
        checks = [check for check in self.defaults if self.known(check) is None]
        return sorted(checks, key=lambda check: self._rough[check].p if check in self._rough else 0)

    def overview(self) -> list[Result]:
        """The default checks that have some result, adjusted together."""
        found = (self.known(check) or self._rough.get(check) for check in self.defaults)
        return self.adjusted([result for result in found if result is not None], "holm")

    def adjusted(self, results: Sequence[Result], method: str) -> list[Result]:
        return assign_verdicts(results, Rules(self.alpha, self.combine, method))


@cache
def warm_up() -> None:
    """Compile what a brush needs, so that on a new install the wait comes before the explorer opens."""
    block = precomputed(np.linspace(0.1, 0.9, 18).reshape(2, 9), covariates={"x": [*range(8), None]})
    fit = fit_of(UValues({"y": block}))
    for check in (Contrast("y", {"x": 1}), Contrast("y", {"index": 1}), Scan("y", "x"), Lag("y")):
        _ = attempt(fit, check)[0].effect
    whole(Rows(fit["y"])).by_draw(np.arange(2))
