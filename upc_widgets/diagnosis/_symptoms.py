"""Which of the default report's misfits each finding accounts for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from upc_widgets.checks._check import Check, definition_of
from upc_widgets.checks._defaults import explained_defaults
from upc_widgets.checks._frequency import Frequency
from upc_widgets.diagnosis._fault import Fault, Tier
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.results._display import worst_first
from upc_widgets.results._result import Result
from upc_widgets.results._run import Rules, assign_verdicts, attempt
from upc_widgets.stats._combine import combine
from upc_widgets.stats._scores import Scores
from upc_widgets.uvalues._fit import Fit

Steps = tuple[tuple[Subject, Fault], ...]


@dataclass(frozen=True, eq=False)
class Symptoms:
    """It is all worked out when first asked for, since it takes a whole report."""

    fit: Fit
    # The draws that the search used.
    thinned: Fit
    alpha: float
    subjects: Sequence[Subject]
    # What was set aside for each finding.
    steps: Sequence[Steps]

    @cached_property
    def _results(self) -> list[Result]:
        checks, _ = explained_defaults(self.fit)
        results = [attempt(self.fit, check)[0] for check in checks]
        return worst_first(assign_verdicts(results, Rules(self.alpha, adjust="holm")))

    @cached_property
    def explained(self) -> list[list[Result]]:
        """For each finding, the misfits that vanish once it is set aside; and last, those that are left."""
        left = [result for result in self._results if result.verdict == "misfit"]
        states, found = {subject: Residuals.of(subject) for subject in self.subjects}, []
        for steps in self.steps:
            for subject, fault in steps if left else ():
                states = {
                    s: (fault.set_aside if s is subject else fault.spill_over)(r) for s, r in states.items()
                }
            mended = self._with_scores(states)
            gone = [result for result in left if self._vanishes(result, mended, steps)]
            found.append(gone)
            left = [result for result in left if result not in gone]
        return [*found, left]

    def _with_scores(self, states: dict[Subject, Residuals]) -> Fit:
        fit = self.thinned
        for subject, state in states.items():
            if state.mended and subject.category is None:
                scores = Scores(np.array(state.z), subject.block.scores.key, subject.block.scores.draws)
                fit = fit.with_block(replace(subject.block, scores=scores))
        return fit

    def _vanishes(self, result: Result, mended: Fit, steps: Steps) -> bool:
        check, blocks = result.check, definition_of(result.check).blocks
        own = [fault for subject, fault in steps if subject.name in blocks]
        if any(fault.accounts_for(check) for fault in own):
            return True
        if isinstance(check, Frequency):
            # It counts the data themselves, which setting a fault aside does not move. So it goes to the
            # fault on its covariate; or, if the search saw nothing more in the zeros, to the block's last.
            if check.by is not None:
                return any(check.by in fault.on for fault in own)
            others = [
                f for later in self.steps for s, f in later if s.name in blocks and f.tier <= Tier.SPREAD
            ]
            is_named = any(
                f.accounts_for(check) for later in self.steps for s, f in later if s.name in blocks
            )
            return check.value == 0 and not is_named and bool(others) and others[-1] in own
        if all(mended[name] is self.thinned[name] for name in blocks):
            return False
        after = _p(mended, check, "bound")
        # With fewer draws than the report had, a misfit may have been faint before.
        return after * len(self._results) > self.alpha and after > 10 * _p(self.thinned, check, "bound")

    def clearest(self, checks: Sequence[Check]) -> Check:
        """The first of the checks, unless another shows the fault far better."""
        if len(checks) == 1:
            return checks[0]
        p = [max(_p(self.thinned, check, "cauchy"), 1e-6) for check in checks]
        return checks[0] if p[0] <= 10 * min(p) and p[0] < 1 else checks[int(np.argmin(p))]


def _p(fit: Fit, check: Check, method: str) -> float:
    p_draws = attempt(fit, check)[0].p_draws
    return combine(p_draws, method) if p_draws.size else 1.0
