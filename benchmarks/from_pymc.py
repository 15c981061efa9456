"""Time `from_pymc` against the same u-values built by hand, and measure its peak memory.

The model is a logistic regression with a random effect for each person, at the size of the paper's
smoking example. The draws come from a short real run of NUTS, so that every check of the fit is timed.

    python benchmarks/from_pymc.py
"""

import argparse
import logging
import os
import platform
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import psutil
import pymc as pm
from scipy import special, stats

import upc_widgets as upc

PEOPLE, WAVES, DRAWS = 1455, 6, 1000


def fitted() -> tuple[Any, Any, pd.DataFrame]:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"person": np.repeat(np.arange(PEOPLE), WAVES), "wave": np.tile(np.arange(WAVES), PEOPLE)}
    )
    logit = -1 + 0.2 * frame["wave"] + rng.normal(size=PEOPLE)[frame["person"]]
    frame["y"] = rng.binomial(1, special.expit(logit))
    with pm.Model() as model:
        beta, tau = pm.Normal("beta", 0, 5, shape=2), pm.HalfNormal("tau", 2)
        alpha = pm.Normal("alpha", 0, tau, shape=PEOPLE)
        logit = beta[0] + beta[1] * frame["wave"].to_numpy() + alpha[frame["person"].to_numpy()]
        pm.Bernoulli("y", logit_p=logit, observed=frame["y"].to_numpy())
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        idata = pm.sample(
            DRAWS, tune=100, chains=1, max_treedepth=4, nuts_sampler="pymc", random_seed=0, **quiet
        )
    return model, idata, frame


def by_hand(idata: Any, frame: pd.DataFrame) -> upc.UValues:
    beta, tau, alpha = (idata["posterior"][name].to_numpy()[0] for name in ("beta", "tau", "alpha"))
    p = special.expit(beta[:, :1] + beta[:, 1:] * frame["wave"].to_numpy() + alpha[:, frame["person"]])
    return upc.UValues(
        {
            "beta": upc.parameter(beta, stats.norm(0, 5)),
            "tau": upc.parameter(tau, stats.halfnorm(scale=2)),
            "alpha": upc.parameter(alpha, stats.norm(0, tau[:, None])),
            "y": upc.observed(frame["y"].to_numpy(), stats.bernoulli(p), covariates=frame),
        }
    )


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def resident_bytes(work: Callable[[], object]) -> tuple[int, int]:
    """The whole process's resident memory before the work, and at its peak, sampled each millisecond."""
    process, done = psutil.Process(), threading.Event()
    seen = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.001):
            seen.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        work()
    finally:
        done.set()
        watcher.join()
    return seen[0], max(seen)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=7)
    repeats = parser.parse_args().repeats
    logging.getLogger("pymc").setLevel(logging.ERROR)
    model, idata, frame = fitted()

    def adapted() -> upc.UValues:
        return upc.from_pymc(model, idata, covariates=frame)

    before, peak = resident_bytes(adapted)
    ours, theirs = adapted(), by_hand(idata, frame)
    gap = max(np.abs(ours[name].z - theirs[name].z).max() for name in theirs)
    if not gap < 1e-6:
        raise SystemExit(f"The two ways disagree: normal scores differ by up to {gap:.1e}.")
    del ours, theirs
    # In turns, so that a busy machine slows both alike.
    pairs = [(seconds(adapted), seconds(lambda: by_hand(idata, frame))) for _ in range(repeats)]
    adapter, hand = np.median(pairs, axis=0)

    ratio, added = adapter / hand, peak - before
    print(f"{DRAWS} draws of {len(frame)} observations; median of {repeats} runs")
    print(f"PyMC {pm.__version__}, Python {platform.python_version()}, {os.cpu_count()} cores")
    print(f"by hand    {hand:.2f} s")
    print(f"from_pymc  {adapter:.2f} s, with normal scores within {gap:.0e} of those by hand")
    print(f"ratio      {ratio:.1f}")
    print(f"peak       {peak / 1e6:.0f} MB")
    print(f"           for the whole process, of which the call added {added / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
