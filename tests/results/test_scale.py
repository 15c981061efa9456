"""Chunks, threads, processes and Dask change no number; and memory stays in bounds."""

import gc
import multiprocessing
import os
import subprocess
import sys
import tracemalloc
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import upc_widgets as upc
from tests.checks.models import simulate_normal, uniform
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.results._result import evidence_of
from upc_widgets.uvalues import _memory

DRAWS, N = 45, 300
CHECKS = [
    upc.Extreme(("y", "rate")),
    upc.Uniformity("y"),
    upc.Dependence("y", "g", test="hoeffding"),
    upc.Dependence("rounded", "g", aspect="spread"),
    upc.Contrast("y", {"x": slice(0, 1)}),
    upc.Lag("rounded", order="g"),
    upc.Between("y", "rounded"),
    upc.Scan("y", "x"),
    upc.Spatial("y", ("x", "g")),
    upc.Dependence("y", "absent"),
]


def model(n=N):
    rng = np.random.default_rng(0)
    columns = {"x": rng.normal(size=n), "g": rng.integers(4, size=n)}
    y, rate, offset = rng.poisson(np.exp(1 + columns["x"] / 4)), rng.gamma(90, 1 / 30, DRAWS), np.zeros(n)

    def blocks_for(draws):
        return {
            "rate": upc.parameter(rate[draws], stats.gamma(3)),
            "y": upc.observed(y, stats.poisson(rate[draws, None]), covariates=columns),
            "rounded": upc.observed(y[::-1], stats.norm(offset, rate[draws, None]), covariates=columns),
        }

    return blocks_for


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.table, second.table, rtol=1e-12, atol=0)
    assert first.notes == second.notes
    for a, b in zip(first.results, second.results, strict=True):
        np.testing.assert_array_equal(a.p_draws, b.p_draws)
        assert (a.reading, a.select) == (b.reading, b.select)
        if a.elements is not None:
            pd.testing.assert_frame_equal(a.elements, b.elements)


@pytest.fixture(scope="module")
def whole():
    return upc.report(upc.UValues(model()(slice(None)), seed=5), CHECKS)


@pytest.mark.parametrize("chunk", [1, 11, 100])
def test_chunks_give_the_numbers_of_the_whole(whole, chunk):
    assert_same(upc.report_in_chunks(model(), DRAWS, CHECKS, chunk=chunk, seed=5), whole)


def test_a_chunk_as_long_as_the_block_is_split_to_settle_its_shapes(capsys):
    chunked = upc.report_in_chunks(model(20), DRAWS, chunk=20)
    assert "chunks" in capsys.readouterr().err
    assert_same(chunked, upc.report(upc.UValues(model(20)(slice(None)))))
    assert chunked.results[1].plot().to_dict()["hconcat"]
    mu = np.zeros(DRAWS)
    with pytest.raises(upc.InputError, match=r"loc\[:, None\]"):
        upc.report_in_chunks(lambda s: {"y": upc.observed(np.ones(20), stats.norm(mu[s]))}, DRAWS, chunk=20)


def test_chunks_that_ignore_their_slice_are_refused():
    with pytest.raises(upc.InputError, match="asked for 10 draws"):
        upc.report_in_chunks(lambda _: model()(slice(None)), DRAWS, chunk=10)


def simulated_p(executor, simulate=simulate_normal):
    reference = upc.null_reference(simulate, 6, executor=executor)
    return evidence_of(
        upc.run(simulate_normal(np.random.default_rng(0)), upc.Lag("y"), reference=reference)
    ).null_p_draws


@pytest.mark.filterwarnings("ignore:.*fork.*")
@pytest.mark.parametrize("kind", ["threads", "fork", "spawn"])
def test_executors_change_nothing(whole, kind):
    upc.run(uniform(400, 1000), upc.Lag("y"))  # The kernels' threads now exist, which a fork must survive.
    pool = (
        ThreadPoolExecutor(3)
        if kind == "threads"
        else ProcessPoolExecutor(2, multiprocessing.get_context(kind))
    )
    with pool:
        assert_same(upc.report_in_chunks(model(), DRAWS, CHECKS, chunk=11, seed=5, executor=pool), whole)
        np.testing.assert_array_equal(simulated_p(pool), simulated_p(None))
        large = pool.submit(upc.run, uniform(400, 1000), upc.Lag("y")).result()
    assert large.p == upc.run(uniform(400, 1000), upc.Lag("y")).p


def test_dask_gives_the_serial_numbers_when_a_worker_dies(whole, tmp_path):
    def dying_once(function, name):
        def wrapped(argument):
            with (tmp_path / name).open("a") as calls:
                calls.write(".")
            if (tmp_path / name).stat().st_size >= 3:
                try:
                    (tmp_path / f"{name} died").touch(exist_ok=False)
                    os._exit(1)
                except FileExistsError:
                    pass
            return function(argument)

        return wrapped

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=True, **options) as cluster, Client(cluster) as client:
        blocks_for = dying_once(model(), "chunks")
        assert_same(upc.report_in_chunks(blocks_for, DRAWS, CHECKS, chunk=8, seed=5, executor=client), whole)
        simulate = dying_once(simulate_normal, "refits")
        np.testing.assert_array_equal(simulated_p(client, simulate), simulated_p(None))
    assert (tmp_path / "chunks died").exists()
    assert (tmp_path / "refits died").exists()


def test_the_thread_count_changes_nothing(monkeypatch):
    reports = []
    for threads in (1, 3):
        with monkeypatch.context() as patch:
            patch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
            reports.append(upc.report(upc.UValues(model(9000)(slice(None))), CHECKS[:-2]))
    assert_same(*reports)


@pytest.mark.parametrize(("draws", "n"), [(400, 10_000), (60, 70_000)])
def test_a_block_in_use_stays_within_24_bytes_per_value(draws, n):
    def use(draws, n):
        rng = np.random.default_rng(0)
        y, mu, x = rng.poisson(3, n), rng.gamma(300, 0.01, (draws, 1)), rng.normal(size=n)
        uv = upc.UValues({"y": upc.observed(y, stats.poisson(mu), covariates={"x": x})})
        return uv, upc.report(uv).table

    use(1, n)  # Compiling takes memory of its own.
    tracemalloc.start()
    kept = use(draws, n)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 8 < held / kept[0]["y"].z.size <= 24
    assert peak / kept[0]["y"].z.size <= 36


def test_a_request_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(upc.InputError, match=r"24,000\.0 GB.*report_in_chunks"):
        upc.UValues({"y": upc.observed(np.zeros(10**6), stats.norm(np.zeros((10**6, 1))))})


def test_memory_that_a_dropped_explorer_holds_is_no_reason_to_refuse(monkeypatch):
    gc.disable()
    try:
        dropped = weakref.ref(upc.explore(upc.examples.penguins(draws=20)))
        monkeypatch.setattr(_memory, "available_bytes", lambda: 0 if dropped() else 2**40)
        assert dropped() is not None
        uv = upc.UValues({"y": upc.observed(np.zeros(6000), stats.norm(np.zeros((1000, 1))))})
    finally:
        gc.enable()
    assert uv["y"].z.shape == (1000, 6000)


def test_memory_that_a_dropped_explorer_holds_is_no_reason_to_refuse_a_program(monkeypatch):
    program = "data { vector[9000] y; } parameters { real a; } model { a ~ normal(0, 1); y ~ normal(a, 1); }"
    gc.disable()
    try:
        dropped = weakref.ref(upc.explore(upc.examples.penguins(draws=20)))
        monkeypatch.setattr(
            _memory.psutil, "virtual_memory", lambda: SimpleNamespace(available=0 if dropped() else 2**40)
        )
        assert dropped() is not None
        uv = upc.from_stan(program, {"y": np.zeros(9000)}, {"a": np.random.default_rng(0).normal(size=1000)})
    finally:
        gc.enable()
    assert uv["y"].z.shape == (1000, 9000)


def test_reading_a_stan_loop_frees_its_working_arrays_at_once():
    program = """
    data { vector[90] y; } parameters { real a; }
    model { a ~ normal(0, 1); for (i in 1:90) y[i] ~ normal(a, 1); }
    """
    gc.collect()
    gc.disable()
    try:
        before = sum(type(each) is Trace for each in gc.get_objects())
        upc.from_stan(program, {"y": np.zeros(90)}, {"a": np.random.default_rng(0).normal(size=100)})
        assert sum(type(each) is Trace for each in gc.get_objects()) == before
    finally:
        gc.enable()


def test_importing_loads_no_optional_or_drawing_library():
    heavy = "pymc bambi numpyro jax xarray arviz dask distributed altair anywidget"
    code = f"import sys, upc_widgets; upc_widgets.from_pymc; print(set({heavy!r}.split()) & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
