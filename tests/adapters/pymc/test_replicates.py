"""The data of a `pm.Simulator` are ranked among simulations, if its elements are independent."""

import numpy as np
import pytest
from scipy import stats

import upc_widgets as upc

pm = pytest.importorskip("pymc")
pytestmark = pytest.mark.usefixtures("pm")


def read(simulate, y, as_posterior, **options):
    with pm.Model() as model:
        pm.Simulator("y", simulate, pm.HalfNormal("s"), sum_stat="sort", observed=y)
    return upc.from_pymc(model, as_posterior({"s": [1.0, 2.0]}), **options)


@pytest.mark.parametrize(
    "simulate", [lambda rng, s, size: rng.gamma(s, 1, size), lambda rng, s, size: rng.poisson(s, size)]
)
def test_ranks_are_uniform_at_the_truth_and_follow_the_seed(simulate, as_posterior):
    y = simulate(np.random.default_rng(0), 1.0, 200)
    uv = read(simulate, y, as_posterior)
    right, wrong = uv["y"].u
    assert stats.kstest(right, "uniform").pvalue > 1e-3 > stats.kstest(wrong, "uniform").pvalue
    assert "approximate" in uv.notes[0]
    assert np.array_equal(read(simulate, y, as_posterior)["y"].u, uv["y"].u)
    assert not np.array_equal(read(simulate, y, as_posterior, seed=1)["y"].u, uv["y"].u)


@pytest.mark.parametrize(
    ("simulate", "reason"),
    [
        (lambda rng, s, size: np.convolve(rng.normal(0, s, 101), [1, 0.1], "valid"), "depend on each other"),
        (lambda rng, s, size: rng.normal(rng.normal(0, 0.2), s, size), "depend on each other"),
        (lambda rng, s, size: rng.normal(0, s * rng.uniform(1, 3), size), "depend on each other"),
        (lambda rng, s, size: s * np.arange(100.0), "same values"),
        (lambda rng, s, size: rng.normal(0, s, 7), "shape"),
    ],
    ids=["series", "shared level", "shared scale", "no noise", "another size"],
)
def test_a_simulator_whose_ranks_would_mislead_is_skipped(simulate, reason, as_posterior):
    with pytest.warns(upc.UPCWarning, match=f'Skipped "y".*{reason}'):
        assert list(read(simulate, np.zeros(100), as_posterior)) == ["s"]
