"""Null references: calibration, failures and the cache."""

import functools

import numpy as np
import pytest

import upc_widgets as upc
from tests.checks.models import normal_fit, simulate_normal, uniform
from upc_widgets.results._result import evidence_of

CHECKS = [upc.Uniformity("y"), upc.Lag("y")]


def recording(into):
    def simulate(rng):
        into.append(simulate_normal(rng))
        return into[-1]

    return simulate


@pytest.fixture(scope="module")
def uv():
    rng = np.random.default_rng(0)
    return normal_fit(rng.normal(0, 1.2, size=60), {"x": rng.normal(size=60)})


def test_calibration_counts_simulations_with_the_same_number_of_draws(uv):
    fits = []
    reference = upc.null_reference(recording(fits), 30)
    simulated = np.array([[upc.run(fit, check).p for check in CHECKS] for fit in fits])
    own = [upc.run(uv.thin(50), check).p for check in CHECKS]
    alone = upc.run(uv, CHECKS[0], reference=reference).p_calibrated
    assert alone == (1 + np.sum(simulated[:, 0] <= own[0])) / 31
    together = upc.report(uv, CHECKS, reference=reference).table["p_calibrated"]
    assert list(together) == [(1 + np.sum(simulated.min(axis=1) <= p)) / 31 for p in own]
    assert upc.run(uv, CHECKS[0]).p_calibrated is None


def test_a_later_brush_borrows_the_real_covariates(uv):
    fits, check = [], upc.Contrast("y", {"x": slice(0, None)})
    result = upc.run(uv, check, reference=upc.null_reference(recording(fits), 10))
    simulated = [upc.run(fit.with_covariates("y", uv["y"].covariates), check).p for fit in fits]
    assert result.p_calibrated == (1 + np.sum(np.array(simulated) <= upc.run(uv.thin(50), check).p)) / 11


def test_enough_simulations_settle_a_suspect_either_way():
    check = upc.Uniformity("y", test=lambda u: u[0])

    def fit(p, rng=0):
        return upc.UValues({"y": upc.precomputed(np.full((200, 1), p))}, seed=rng)

    def verdict(simulated_p, n_sims):
        reference = upc.null_reference(lambda rng: fit(simulated_p, rng), n_sims)
        return upc.run(fit(0.03), check, reference=reference).verdict

    assert [verdict(0.5, 18), verdict(0.5, 19), verdict(0.01, 19)] == ["suspect", "misfit", "no evidence"]


def test_a_reference_with_checks_keeps_only_those(uv):
    full, small = (upc.null_reference(simulate_normal, 12, checks=checks) for checks in (None, CHECKS))
    assert upc.report(uv, CHECKS, reference=small).table.equals(upc.report(uv, CHECKS, reference=full).table)
    with pytest.raises(upc.InputError, match="kept only its 2 checks"):
        upc.run(uv, upc.Extreme("y"), reference=small)
    report = upc.report(uv, [upc.Extreme("y")], reference=small)
    assert report.results[0].p_calibrated is None
    assert "Not calibrated" in report.notes[0]


def test_failures_are_counted_and_reported(uv):
    def flaky(rng):
        if rng.random() < 0.3:
            raise RuntimeError("diverged")
        return simulate_normal(rng)

    with pytest.warns(upc.UPCWarning, match=r"of 30 simulations failed.*RuntimeError: diverged"):
        reference = upc.null_reference(flaky, 30)
    assert 0 < len(reference.failures) == 30 - reference.n_sims
    assert f"{len(reference.failures)} of the reference's 30" in str(
        upc.report(uv, CHECKS, reference=reference)
    )
    with pytest.raises(upc.InputError, match=r"3 of 3 simulations failed.*ZeroDivisionError"):
        upc.null_reference(lambda rng: 1 / 0, 3)
    with pytest.raises(upc.InputError, match="returned dict"):
        upc.null_reference(lambda rng: {}, 3)


def test_a_repeated_seed_warns():
    with pytest.warns(upc.UPCWarning, match="seed=rng"):
        upc.null_reference(lambda rng: uniform(2, 9, rng), 3)


@pytest.mark.parametrize("checks", [None, CHECKS])
def test_an_interrupted_run_resumes_from_its_cache(uv, tmp_path, checks, capsys):
    fits = []

    def interrupted(rng):
        if len(fits) == 4:
            raise KeyboardInterrupt
        return recording(fits)(rng)

    with pytest.raises(KeyboardInterrupt):
        upc.null_reference(interrupted, 10, checks=checks, cache=tmp_path)
    sorted(tmp_path.iterdir())[0].write_bytes(b"PK half a file")
    with pytest.warns(upc.UPCWarning, match="simulation 0 is run again"):
        resumed = upc.null_reference(recording(fits), 10, checks=checks, cache=tmp_path)
    assert len(fits) == 4 + 7
    assert "refits" in capsys.readouterr().err
    fresh = upc.null_reference(simulate_normal, 10, checks=checks)
    for first, second in zip(
        *(evidence_of(upc.run(uv, CHECKS[1], reference=r)).null_p_draws for r in (resumed, fresh)),
        strict=True,
    ):
        np.testing.assert_array_equal(first, second)
    upc.null_reference(recording(fits), 2, checks=checks, cache=tmp_path, seed=1)
    assert len(fits) == 13


EDITS = {
    "a constant": ("def test(u): return u[0]", "def test(u): return u[1]"),
    "a global": (
        "I = 0\ndef test(u): return [u[I] for _ in u][0]",
        "I = 1\ndef test(u): return [u[I] for _ in u][0]",
    ),
    "a helper": (
        "f = lambda u: u[0]\ndef test(u): return f(u)",
        "f = lambda u: u[1]\ndef test(u): return f(u)",
    ),
    "a default": ("def test(u, i=0): return u[i]", "def test(u, i=1): return u[i]"),
    "a closure": ("test = (lambda i: lambda u: u[i])(0)", "test = (lambda i: lambda u: u[i])(1)"),
    "an array": (
        "w = np.zeros(2, int)\ndef test(u): return u[w[0]]",
        "w = np.ones(2, int)\ndef test(u): return u[w[0]]",
    ),
    "a partial": ("test = partial(lambda i, u: u[i], 0)", "test = partial(lambda i, u: u[i], 1)"),
    "a class": tuple(
        f"class test(upc.BlockCheck):\n    def test_draw(self, u, covariates): return u[{i}]" for i in (0, 1)
    ),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_cache_serves_a_custom_test_until_it_is_edited(edit, tmp_path):
    def refits(source):
        names, calls = {"np": np, "upc": upc, "partial": functools.partial, "__name__": "__main__"}, []
        exec(source, names)
        check = names["test"]("y") if edit == "a class" else upc.Uniformity("y", test=names["test"])
        upc.null_reference(
            lambda rng: calls.append(1) or simulate_normal(rng, draws=2), 2, checks=[check], cache=tmp_path
        )
        return len(calls)

    before, after = EDITS[edit]
    assert [refits(before), refits("\n" + before), refits(after)] == [2, 0, 2]


@pytest.mark.parametrize("checks", [None, [upc.Uniformity("y")]], ids=["whole", "kept"])
def test_a_reference_of_another_size_says_so(checks, tmp_path):
    uv = simulate_normal(np.random.default_rng(0), n=300, draws=500)

    def notes(**size):
        folder = tmp_path / "-".join(map(str, size.values()))
        for _ in range(2):  # The second is read from the cache.
            reference = upc.null_reference(
                functools.partial(simulate_normal, **size), 3, checks=checks, cache=folder
            )
        return " ".join(upc.report(uv, [upc.Uniformity("y")], reference=reference).notes)

    assert "have 7 rows or pairs where these data have 300" in notes(n=7, draws=500)
    assert "only 1 of the 500 draws" in notes(n=300, draws=1)
    assert notes(n=290, draws=500) == ""
