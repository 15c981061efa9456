"""Building a null reference: simulate, refit, and keep or cache what is needed."""

import os
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from upc_widgets._arguments import Seed, require_count, resolve_seed
from upc_widgets._atomic import replacing
from upc_widgets._errors import InputError, warn
from upc_widgets._keywords import suggests_keywords
from upc_widgets.checks._check import Check, code_of, require_checks
from upc_widgets.results._fingerprint import fingerprint
from upc_widgets.results._reference import Kept, Reference, Simulations
from upc_widgets.results._tasks import completed, with_progress
from upc_widgets.stats._random import make_key
from upc_widgets.uvalues._collection import UValues, as_uvalues, fit_of, load
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._memory import require_memory

Simulate = Callable[[np.random.Generator], UValues]


@suggests_keywords
def null_reference(
    simulate: Simulate,
    n_sims: int = 50,
    *,
    checks: Iterable[Check] | None = None,
    seed: Seed = 0,
    executor: Any = None,
    cache: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Reference:
    """Refit a model to data simulated from it, to calibrate p-values and draw null curves.

    Parameters
    ----------
    simulate : callable
        Given a NumPy generator, it draws parameters from the prior and data from the model, refits, and
        returns `UValues(..., seed=rng)`. Covariates that it leaves out are taken from the real u-values.
    n_sims : int
        The smallest calibrated p-value is `1 / (n_sims + 1)`.
    checks : list of Check, optional
        Keep only these checks' results, which takes little memory, and not the u-values.
    seed : int or numpy.random.Generator
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
    cache : path, optional
        A folder, one per model, where finished simulations are kept so that a later call resumes. If a
        test of your own among the `checks` has been edited, they are run again.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Reference
        Give it as `reference` to `run`, `report` or `explore`.

    Examples
    --------
    >>> def simulate(rng):
    ...     return upc.UValues({"y": upc.observed(rng.normal(size=30), stats.norm())}, seed=rng)
    >>> reference = upc.null_reference(simulate, 19)
    >>> uv = upc.UValues({"y": upc.observed(np.linspace(2, 3, 30), stats.norm())})
    >>> upc.run(uv, upc.Uniformity("y"), reference=reference).p_calibrated
    0.05
    """
    if not callable(simulate):
        raise InputError(f"simulate must be a function of a NumPy generator, not {type(simulate).__name__}.")
    n_sims = require_count("n_sims", n_sims)
    task = _Task(simulate, resolve_seed(seed), None if checks is None else require_checks(checks))
    store = None if cache is None else _Cache(Path(cache), task)
    fits: dict[int, Fit | Kept] = {}
    failures: dict[int, str] = {}

    def keep(number: int, fit: Fit | Kept) -> None:
        if not fits and isinstance(fit, Fit):
            remedy = "Pass checks= to keep only their results, or refit with fewer draws."
            require_memory(
                f"keeping {n_sims} simulations", n_sims * fit.n_values, remedy, n_sims * fit.extra_bytes
            )
        fits[number] = fit

    for number in range(n_sims):
        if store is not None and (stored := store.read(number)) is not None:
            keep(number, stored)
    missing = [number for number in range(n_sims) if number not in fits]
    for number, fit in with_progress(
        completed(task, missing, executor), len(missing), "refits", show=progress
    ):
        if isinstance(fit, str):
            failures[number] = fit
            continue
        if store is not None:
            store.write(number, fit)
        keep(number, fit)

    failures = dict(sorted(failures.items()))
    if failures:
        message = f"{len(failures)} of {n_sims} simulations failed. The first said: {failures[min(failures)]}"
        if not fits:
            raise InputError(f"{message}. Call simulate(np.random.default_rng(0)) to see where.")
        warn(f"{message}. See reference.failures: unless they are random, the reference is biased.")
    if len({fit.seed for fit in fits.values()}) < len(fits):
        warn("simulations share a seed, which ties their u-values together. Return UValues(..., seed=rng).")
    return Reference(Simulations([fits[number] for number in sorted(fits)], failures, task.checks))


@dataclass(frozen=True)
class _Task:
    simulate: Simulate
    seed: int
    checks: list[Check] | None

    def __call__(self, number: int) -> Fit | Kept | str:
        try:
            uv = self.simulate(np.random.default_rng(make_key("simulation", self.seed, number)))
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        if not isinstance(uv, UValues):
            raise InputError(f"simulate returned {type(uv).__name__}. It must return UValues(..., seed=rng).")
        if self.checks is None:
            return fit_of(uv)
        return Kept.of(fit_of(uv), self.checks)


def _stable_code(check: Check) -> str:
    # A function with no name prints its address, which differs from one process to the next.
    return code_of(check, lambda function: getattr(function, "__name__", ""))


class _Cache:
    """One file per simulation, named by the seed and the checks, so that other runs' files are not read."""

    def __init__(self, folder: Path, task: _Task) -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"the cache {folder} is a file. Give a folder.")
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.checks = folder, task.checks
        # Built-in checks have no fingerprint, so their files keep their names from release to release.
        code = fingerprint(task.checks or ())
        codes = None if task.checks is None else f"[{', '.join(map(_stable_code, task.checks))}]"
        self.key = make_key(task.seed, str(codes), *filter(None, [code]))

    def _path(self, number: int) -> Path:
        return self.folder / f"{self.key:016x}-{number:05d}.{'upc' if self.checks is None else 'npz'}"

    def write(self, number: int, fit: Fit | Kept) -> None:
        if isinstance(fit, Fit):
            as_uvalues(fit).save(self._path(number))
            return
        with replacing(self._path(number)) as file:
            np.savez(file, *fit.outcomes, seed=str(fit.seed), sizes=np.array(fit.sizes, np.int64))

    def read(self, number: int) -> Fit | Kept | None:
        path = self._path(number)
        if not path.exists():
            return None
        try:
            if self.checks is None:
                return fit_of(load(path))
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = [stored[f"arr_{i}"] for i in range(len(self.checks))]
                outcomes = [str(a) if a.dtype.kind == "U" else a for a in arrays]
                sizes = stored["sizes"].tolist() if "sizes" in stored else [0] * len(arrays)
                return Kept(int(stored["seed"]), outcomes, sizes)
        except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile) as error:
            warn(f"simulation {number} is run again, since its file in the cache cannot be read: {error}")
            return None
