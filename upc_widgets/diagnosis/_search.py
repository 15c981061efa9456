"""The search: test every candidate, take the best of the earliest tier, set it aside, and look again."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

from upc_widgets.diagnosis._fault import Fault, Tier
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.diagnosis._target import Signal
from upc_widgets.diagnosis.kinds import KINDS

# For each kind in each block. A large block gets fewer, in proportion to its number of u-values.
MOST_CANDIDATES = 500
_MOST_WORK = 2e9
MOST_FINDINGS = 8
# The tests are asymptotic, so a part of alpha is held back.
_SPENT = 0.8
# Setting a fault aside is approximate, so a later finding must reach this share of alpha.
_LATER = 0.25
# It must also have this share of the strength set aside before it. For normal data the step is nearly exact.
_LEFT_OVER, _LEFT_OVER_IF_NORMAL = 0.15, 0.04


@dataclass(frozen=True, eq=False)
class Lead:
    """A candidate with its evidence. `cost` is minus the logarithm of its share of alpha."""

    fault: Fault
    residuals: Residuals
    signal: Signal
    cost: float = 0.0

    @property
    def subject(self) -> Subject:
        return self.residuals.subject

    @property
    def score(self) -> float:
        return self.signal.strength * self.fault.PREFERENCE - 2 * self.cost

    @cached_property
    def log_p(self) -> float:
        """By the robust test, adjusted for the whole search."""
        robust = self.fault.measure(self.residuals, True) or self.signal
        return min(max(robust.log_p, self.signal.log_p) + self.cost, 0.0)

    @cached_property
    def after(self) -> Residuals:
        after = self.fault.set_aside(self.residuals)
        is_of_mean = self.fault.tier == Tier.MEAN
        return replace(after, moved_along=after.moved_along | set(self.fault.on)) if is_of_mean else after


@dataclass(frozen=True, eq=False)
class Cause:
    """What becomes one finding."""

    fault: Fault
    # As they were when it was found.
    residuals: Residuals
    p: float
    # The other faults that would account for the same evidence about as well.
    rivals: tuple[Fault, ...]
    # Which subjects' faults were set aside for it.
    steps: tuple[tuple[Subject, Fault], ...]


@dataclass
class Search:
    subjects: Sequence[Subject]
    alpha: float
    causes: list[Cause] = field(default_factory=list)
    # The kinds that had too many candidates, by block, with the limit.
    cut_short: dict[str, tuple[int, set[str]]] = field(default_factory=dict)
    # The candidates of the first look.
    tested: list[tuple[Subject, Fault, Signal]] = field(default_factory=list)

    def run(self) -> None:
        states = [Residuals.of(subject) for subject in self.subjects]
        measured = {state: self._measure(state) for state in states}
        removed: dict[Subject, float] = defaultdict(float)
        self.tested = [(s.subject, lead.fault, lead.signal) for s in states for lead in measured[s]]
        for step in range(2 * MOST_FINDINGS):
            measured = {state: measured.get(state) or self._measure(state) for state in states}
            level = math.log(self.alpha * (_LATER if step else 1))
            leads = [
                lead
                for lead in _with_costs([lead for state in states for lead in measured[state]])
                if lead.signal.log_p + lead.cost <= level
                and lead.signal.strength >= _least_left(lead.subject) * removed[lead.subject]
            ]
            if len(self.causes) == MOST_FINDINGS or (best := _choose(leads, level)) is None:
                return
            self._record(best, leads)
            removed[best.subject] += best.signal.strength
            states = [best.after if s.subject is best.subject else best.fault.spill_over(s) for s in states]

    def _measure(self, state: Residuals) -> list[Lead]:
        subject, leads = state.subject, []
        limit = int(min(MOST_CANDIDATES, max(50, _MOST_WORK // state.z.size)))
        for kind in KINDS:
            if kind.KIND in state.closed or not (subject.is_searched or kind.TIER == Tier.PRIOR):
                continue
            faults = list(islice(kind.propose(state), limit + 1))
            if len(faults) > limit:
                self.cut_short.setdefault(subject.name, (limit, set()))[1].add(kind.KIND)
            for fault in faults[:limit]:
                signal = None if self._is_named(subject, fault) else fault.measure(state, False)
                leads += [] if signal is None else [Lead(fault, state, signal)]
        return leads

    def _is_named(self, subject: Subject, fault: Fault) -> bool:
        return any(s is subject and _key(f) == _key(fault) for cause in self.causes for s, f in cause.steps)

    def _record(self, best: Lead, leads: list[Lead]) -> None:
        step, p = (best.subject, best.fault), math.exp(best.log_p)
        for i, cause in enumerate(self.causes):
            first = cause.residuals.subject
            is_related = first.block is best.subject.block or not (first.is_data and best.subject.is_data)
            if is_related and best.fault.on and _key(cause.fault) == _key(best.fault):
                self.causes[i] = replace(cause, steps=(*cause.steps, step))
                return
            if first is best.subject and best.fault.absorbs(cause.fault):
                self.causes[i] = replace(
                    cause, fault=best.fault, p=min(p, cause.p), steps=(*cause.steps, step)
                )
                return
        # A copy has none of the large arrays that testing has cached.
        self.causes.append(Cause(best.fault, replace(best.residuals), p, _rivals(best, leads), (step,)))


def _key(fault: Fault) -> tuple[str, frozenset[str]]:
    return fault.kind, frozenset(fault.on)


def _least_left(subject: Subject) -> float:
    return _LEFT_OVER_IF_NORMAL if subject.family == "normal" else _LEFT_OVER


def _with_costs(leads: list[Lead]) -> list[Lead]:
    """Alpha is shared out by kind first, so that hundreds of pairs do not drown the main effects."""
    weights: dict[type[Fault], float] = defaultdict(float)
    for lead in leads:
        weights[type(lead.fault)] += lead.fault.weight
    total = sum(kind.SHARE for kind in weights) / _SPENT
    return [
        replace(lead, cost=math.log(total / lead.fault.SHARE * weights[type(lead.fault)] / lead.fault.weight))
        for lead in leads
    ]


def _choose(leads: list[Lead], level: float) -> Lead | None:
    ranked = sorted(leads, key=lambda lead: (lead.fault.tier, -lead.score))
    best = next((lead for lead in ranked if lead.log_p <= level), None)
    if best is None:
        return None
    later = ranked[ranked.index(best) + 1 :]
    if best.log_p > math.log(0.002):
        # A bare signal may be chance. It waits for a far stronger one, and must then hold up again.
        clear = (o for o in later if best.fault.tier < o.fault.tier < Tier.ROW_ORDER)
        far = 3 * best.log_p
        best = next((other for other in clear if other.log_p <= far and not _vanishes(other, best)), best)
    seen = set()
    for other in later:
        # The best of each kind speaks for it.
        if other is not best and other.subject is best.subject and other.fault.KIND not in seen:
            seen.add(other.fault.KIND)
            is_stronger = other.signal.strength > best.signal.strength
            if other.fault.supersedes(best.fault, best.residuals, is_stronger) and other.log_p <= level:
                best = other
    return best


def _rivals(best: Lead, leads: list[Lead]) -> tuple[Fault, ...]:
    """Candidates that are nearly as strong, where either vanishes once the other is set aside."""
    least = best.signal.strength - max(6.0, 0.05 * best.signal.strength)
    found: dict[tuple[str, frozenset[str]], Fault] = {}
    for other in sorted(leads, key=lambda lead: -lead.score):
        is_close = other.subject is best.subject and other.signal.strength >= least
        is_new = _key(other.fault) != _key(best.fault) and not best.fault.absorbs(other.fault)
        if is_close and is_new and len(found) < 3 and _vanishes(other, best) and _vanishes(best, other):
            found.setdefault(_key(other.fault), other.fault)
    return tuple(found.values())


def _vanishes(lead: Lead, once_mended: Lead) -> bool:
    if lead.fault.KIND in once_mended.after.closed:
        return lead.fault.tier >= once_mended.fault.tier
    left = lead.fault.measure(once_mended.after, False)
    return left is None or left.strength < max(0.15 * lead.signal.strength, 9)
