"""A null reference: what checks give on data that the model itself made."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from upc_widgets._errors import InputError
from upc_widgets._types import FloatArray
from upc_widgets.checks._check import Check, definition_of
from upc_widgets.selection._strata import Strata
from upc_widgets.stats._combine import combine
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._covariate import Covariate
from upc_widgets.uvalues._fit import Fit, evenly


@dataclass(frozen=True)
class Kept:
    """All that is kept of a simulation when the checks are known: their p-values, or why they did not run."""

    seed: int
    outcomes: Sequence[FloatArray | str]
    # The rows or pairs that each check used, or 0 if that is not known.
    sizes: Sequence[int]

    @classmethod
    def of(cls, fit: Fit, checks: Sequence[Check]) -> "Kept":
        found = [_outcome_and_size(fit, check) for check in checks]
        return cls(fit.seed, [outcome for outcome, _ in found], [size for _, size in found])


class Simulations:
    """A reference's refits, as the package sees them."""

    def __init__(
        self, fits: Sequence[Fit | Kept], failures: dict[int, str], checks: Sequence[Check] | None
    ) -> None:
        self._fits, self.failures = list(fits), failures
        self.n_sims, self.checks = len(fits), None if checks is None else tuple(checks)
        self._lent: tuple[Fit, list[Fit]] | None = None

    def _refits(self, real: Fit) -> list[Fit]:
        """The simulations' u-values, with any covariates of the real fit that they lack."""
        if self._lent is None or self._lent[0] is not real:
            self._lent = real, [_with_covariates_of(real, fit) for fit in self._fits if isinstance(fit, Fit)]
        return self._lent[1]

    def strata(self, check: Check, real: Fit) -> Iterator[Strata]:
        """The check's strata in each refit. The result's notes count those on which it cannot run."""
        for refit in self._refits(real):
            with suppress(InputError):
                yield definition_of(check).plan(refit).strata()

    def p_draws(self, check: Check, real: Fit) -> tuple[list[FloatArray], int, list[str]]:
        """Each simulation's p-values per draw, empty where the check could not run; its usual size; notes."""
        if self.checks is None:
            place, kept = 0, [Kept.of(fit, [check]) for fit in self._refits(real)]
        elif check in self.checks:
            place, kept = self.checks.index(check), [fit for fit in self._fits if isinstance(fit, Kept)]
        else:
            raise InputError(
                f"the reference kept only its {len(self.checks)} checks, and {check!r} is not one. "
                "Add it to them, or call null_reference without checks."
            )
        outcomes, sizes = [one.outcomes[place] for one in kept], [one.sizes[place] for one in kept]
        reasons = [outcome for outcome in outcomes if isinstance(outcome, str)]
        if len(reasons) == len(outcomes):
            raise InputError(f"{check!r} runs on none of the reference's simulations: {reasons[0]}")
        notes = []
        if self.failures:
            total = self.n_sims + len(self.failures)
            notes.append(
                f"{len(self.failures)} of the reference's {total} simulations failed, and are not used."
            )
        if reasons:
            notes.append(
                f"The check could not run on {len(reasons)} of {self.n_sims} simulations: {reasons[0]}"
            )
        p_draws = [np.empty(0) if isinstance(outcome, str) else outcome for outcome in outcomes]
        return p_draws, int(np.median([size for size in sizes if size] or [0])), notes


class Reference:
    """Refits of a model to data simulated from it. `null_reference` makes one.

    Attributes
    ----------
    n_sims : int
        How many simulations succeeded.
    failures : dict
        From the number of each simulation that failed to its error.
    checks : tuple or None
        The only checks that it can calibrate, or None if it can calibrate any.

    Examples
    --------
    >>> simulate = upc.examples.bernoulli_simulator(draws=20)
    >>> reference = upc.null_reference(simulate, 19, progress=False)
    >>> reference.n_sims, reference.failures
    (19, {})
    """

    def __init__(self, simulations: Simulations) -> None:
        self._simulations = simulations
        self.n_sims, self.failures, self.checks = simulations.n_sims, simulations.failures, simulations.checks

    def __len__(self) -> int:
        return self.n_sims

    def __repr__(self) -> str:
        scope = "any check" if self.checks is None else f"{len(self.checks)} checks"
        return f"<Reference of {self.n_sims} simulations, {len(self.failures)} failed, for {scope}>"


def simulations_of(reference: Any) -> Simulations | None:
    if not isinstance(reference, Reference | None):
        raise InputError(f"reference must come from upc.null_reference, not be {reference!r:.60}.")
    return None if reference is None else reference._simulations  # noqa: SLF001


def _outcome_and_size(fit: Fit, check: Check) -> tuple[FloatArray | str, int]:
    try:
        plan = definition_of(check).plan(fit)
        return plan.measure()[1], int(plan.n)
    except InputError as error:
        return str(error), 0


def _with_covariates_of(real: Fit, fit: Fit) -> Fit:
    blocks = {name: _lend(real[name], block) if name in real else block for name, block in fit.items()}
    return replace(fit, blocks=blocks)


def _lend(real: BlockData, block: BlockData) -> BlockData:
    own, table = block.table, real.table
    if np.array_equal(own.positions, table.positions) or (
        own.shape != table.shape and block.scores.n == real.scores.n
    ):
        lent = table.covariates
    elif own.shape == table.shape:
        # The real data have gaps that the simulated data lack, or the other way about.
        rows = pd.Index(table.positions).get_indexer(pd.Index(own.positions))
        lent = {
            name: Covariate(name, pd.Series(covariate.stored.array.take(rows, allow_fill=True)))
            for name, covariate in table.items()
        }
    else:
        return block
    return replace(block, table=replace(own, covariates={**lent, **own.covariates}))


def calibrate(
    results: Sequence[tuple[FloatArray, Sequence[FloatArray]]], method: str
) -> list[tuple[float | None, int]]:
    """Each result's calibrated p-value, and the number of simulations behind it.

    A result is its own p-values per draw and the simulations'. Each is compared with the smallest combined
    p-value of every simulation (Westfall and Young), which adjusts for their number.
    """
    sizes = [p.size for own, simulated in results if simulated for p in (own, *simulated) if p.size]
    if not sizes:
        return [(None, 0)] * len(results)

    def combined(p: FloatArray) -> float:
        # The combination's null depends on the number of draws, so both sides get the same.
        return combine(p[evenly(p.size, min(sizes))], method) if p.size else np.inf

    smallest = np.min([[combined(p) for p in simulated] for _, simulated in results if simulated], axis=0)
    n_sims = int(np.isfinite(smallest).sum())
    return [
        ((1 + int(np.sum(smallest <= combined(own)))) / (n_sims + 1), n_sims) if simulated else (None, 0)
        for own, simulated in results
    ]
