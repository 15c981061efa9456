"""A report on more u-values than fit in memory at once."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from upc_widgets._arguments import Seed, require_count, resolve_seed
from upc_widgets._errors import InputError
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check, definition_of, require_checks
from upc_widgets.results._reference import Reference
from upc_widgets.results._report import Report, assemble, checks_and_notes
from upc_widgets.results._result import Result, evidence_of, with_evidence
from upc_widgets.results._run import Rules, attempt
from upc_widgets.results._tasks import completed, with_progress
from upc_widgets.stats._combine import AVERAGED
from upc_widgets.uvalues._building import build_fit, with_convergence
from upc_widgets.uvalues._by_draw import FITTED
from upc_widgets.uvalues._convergence import Sampling, traces_of
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._shapes import AmbiguousShapeError
from upc_widgets.uvalues._specs import BlockSpec

_MOST_TRACES = 1000

BlocksFor = Callable[[slice], Mapping[str, BlockSpec]]


@suggests_keywords
def report_in_chunks(
    blocks_for: BlocksFor,
    n_draws: int,
    checks: Iterable[Check] | None = None,
    *,
    chunk: int = 100,
    seed: Seed = 0,
    executor: Any = None,
    adjust: str = "holm",
    alpha: float = 0.05,
    combine: str = "cauchy",
    reference: Reference | None = None,
    progress: bool = True,
) -> Report:
    """The numbers that `report` would give, in the memory of one chunk of draws.

    Parameters
    ----------
    blocks_for : callable
        Given a slice of the draws, it returns the dict of blocks that `UValues` would take for them.
    n_draws : int
    checks : list of Check, optional
    chunk : int
        How many draws to hold at once, in each worker.
    seed : int or numpy.random.Generator
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
    adjust, alpha, combine, reference
        As for `report`.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Report
        Its results plot only their p-values, since the u-values are not kept.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> y, mu = rng.standard_t(1, size=500), rng.normal(0, 0.05, size=300)
    >>> def blocks_for(draws):
    ...     return {"y": upc.observed(y, stats.norm(mu[draws, None], 1))}
    >>> upc.report_in_chunks(blocks_for, 300, [upc.Uniformity("y")]).results[0].verdict
    'misfit'
    """
    rules = Rules(alpha, combine, adjust, reference)
    if not callable(blocks_for):
        raise InputError("blocks_for must be a function that takes a slice of draws and returns the blocks.")
    n_draws, chunk = require_count("n_draws", n_draws), require_count("chunk", chunk)
    chosen = None if checks is None else require_checks(checks)
    task = _Task(blocks_for, n_draws, resolve_seed(seed), chosen, combine == AVERAGED)
    spans = [(start, min(start + chunk, n_draws)) for start in range(0, n_draws, chunk)]

    # Chunks are added in order, whichever finishes first, so that sums round the same way every time.
    total: _Part | None = None
    early: dict[int, _Part] = {}
    for (start, _), part in with_progress(
        completed(task, spans, executor), len(spans), "chunks", show=progress
    ):
        early[start] = part
        while (reached := total.stop if total else 0) in early:
            total = total + early.pop(reached) if total else early.pop(reached)
    assert total is not None
    assert total.sample is not None
    # The workers' checks are copies, in which a function given as a test is a copy too.
    own = task.checks or [result.check for result, _ in total.attempts]
    attempts = [
        (replace(r, check=check), doubts) for check, (r, doubts) in zip(own, total.attempts, strict=True)
    ]
    traces = {name: np.concatenate(parts) for name, parts in total.traces.items()}
    return assemble(with_convergence(total.sample, traces, Sampling()), attempts, total.notes, rules)


@dataclass(frozen=True)
class _Part:
    """The results for a run of draws that ends at `stop`."""

    stop: int
    attempts: list[tuple[Result, list[str]]]
    notes: list[str]
    # The first draw, whose covariates a reference may need.
    sample: Fit | None
    # For judging convergence: each block's traces, a chunk at a time.
    traces: dict[str, list[FloatArray]]
    by_default: bool

    def __add__(self, other: "_Part") -> "_Part":
        return self.sharing(other).followed_by(other.sharing(self))

    def sharing(self, other: "_Part") -> "_Part":
        """Without the default checks on fitted values that vary here, and not in the other's draws."""
        theirs = {repr(result.check) for result, _ in other.attempts}
        lone = [
            result.check
            for result, _ in self.attempts
            if getattr(result.check, "on", None) == FITTED
            and repr(result.check) not in theirs
            and self.by_default
        ]
        notes = [f"{check!r} is left out: the fitted values vary in only some chunks." for check in lone]
        attempts = [one for one in self.attempts if one[0].check not in lone]
        return replace(self, attempts=attempts, notes=self.notes + notes)

    def followed_by(self, other: "_Part") -> "_Part":
        if (
            len(self.attempts) != len(other.attempts)
            or self.traces.keys() != other.traces.keys()
            or any(
                first.n and second.n and first.n != second.n
                for (first, _), (second, _) in zip(self.attempts, other.attempts, strict=True)
            )
        ):
            raise InputError(
                "blocks_for gave different data or covariates for different draws. Vary only the draws."
            )
        pairs = zip(self.attempts, other.attempts, strict=True)
        attempts = [(_joined(first, second), doubts) for (first, doubts), (second, _) in pairs]
        traces = {name: own + other.traces[name] for name, own in self.traces.items()}
        notes = list(dict.fromkeys(self.notes + other.notes))
        return replace(self, stop=other.stop, attempts=attempts, notes=notes, traces=traces)


def _joined(first: Result, second: Result) -> Result:
    earlier, later = evidence_of(first).summary, evidence_of(second).summary
    if earlier is None or later is None:
        return first if earlier is None else second
    own, other = evidence_of(first).averaging, evidence_of(second).averaging
    return replace(
        with_evidence(first, source=earlier + later, averaging=own + other if own and other else None),
        statistics=np.concatenate([first.statistics, second.statistics]),
        p_draws=np.concatenate([first.p_draws, second.p_draws]),
        notes=tuple(dict.fromkeys(first.notes + second.notes)),
    )


@dataclass(frozen=True)
class _Task:
    blocks_for: BlocksFor
    n_draws: int
    seed: int
    checks: list[Check] | None
    is_averaged: bool

    def __call__(self, span: tuple[int, int]) -> _Part:
        start, stop = span
        try:
            fit = build_fit(self.blocks_for(slice(*span)), self.seed, slice(*span))
        except AmbiguousShapeError:
            # There are as many draws in this chunk as elements. With fewer, the shapes speak for themselves.
            return self((start, (start + stop) // 2)) + self(((start + stop) // 2, stop))
        checks, notes = checks_and_notes(fit, self.checks)
        attempts = []
        for check in checks:
            result, doubts = attempt(fit, check)
            summary = definition_of(check).plan(fit).summary(self.n_draws) if result.n else None
            if (averaging := evidence_of(result).averaging) is not None:
                # It cannot wait, since the u-values go; and it takes time, so it is done only if asked for.
                averaging = replace(averaging, source=averaging.components) if self.is_averaged else None
            attempts.append((with_evidence(result, source=summary, averaging=averaging), doubts))
        traces = {name: [traces_of(block, _MOST_TRACES).copy()] for name, block in fit.items()}
        return _Part(stop, attempts, notes, None if start else fit.thin(1), traces, self.checks is None)
