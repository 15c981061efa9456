"""Every kind of fit gives the same draws, chain after chain, with what the sampler said of them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from upc_widgets import InputError
from upc_widgets.files import read_draws
from upc_widgets.files._fits import read_fit

RNG = np.random.default_rng(0)
# Three chains of five draws.
MU, B, LP = RNG.normal(size=(3, 5)), RNG.normal(size=(3, 5, 2, 3)), RNG.normal(-20, size=(3, 5))
DIVERGING = np.arange(15).reshape(3, 5) == 6
ARRAYS = {"lp__": LP, "divergent__": DIVERGING, "mu": MU, "b": B}
FLAT = {name: values.reshape(15, *values.shape[2:]) for name, values in ARRAYS.items()}
COLUMNS = {name: FLAT[name] * 1 for name in ("lp__", "divergent__", "mu")} | {
    f"b[{i + 1},{j + 1}]": FLAT["b"][:, i, j] for j in range(3) for i in range(2)
}


def assert_whole(sample, chains):
    assert list(sample.variables) == ["mu", "b"]
    for name, values in sample.variables.items():
        assert_array_equal(values, FLAT[name], strict=True)
    assert_array_equal(sample.log_density, FLAT["lp__"], strict=True)
    assert_array_equal(sample.diverging, FLAT["divergent__"], strict=True)
    assert (sample.chains, sample.digits) == (chains, None)


def tree():
    axes, coords = ("chain", "draw"), {"chain": range(3), "draw": range(5)}
    posterior = xr.Dataset({"mu": (axes[::-1], MU.T), "b": ((*axes, "i", "j"), B)}, coords)
    sample_stats = xr.Dataset({"lp": (axes, LP), "diverging": (axes, DIVERGING)}, coords)
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": sample_stats})


def write_stan(folder, settings, frames):
    for k, frame in enumerate(frames):
        (folder / f"{k}.csv").write_text(f"# stan_version_major = 2\n{settings}\n{frame.to_csv(index=False)}")
    return folder


def test_mappings_and_frames():
    for fit in (FLAT, COLUMNS, pd.DataFrame(COLUMNS), pl.DataFrame(COLUMNS)):
        assert_whole(read_fit(fit), None)
    frame = pd.DataFrame(COLUMNS).assign(chain__=np.repeat([1, 2, 3], 5), note="text")
    assert_whole(read_fit(frame.iloc[np.arange(15).reshape(3, 5).T.ravel()]), 3)
    assert read_fit(frame.iloc[1:]).chains is None


def test_arviz_objects_and_files(tmp_path):
    assert_whole(read_fit(tree()), 3)
    tree().to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    assert_whole(read_fit(tmp_path / "fit.nc"), 3)
    posterior = tree().posterior.to_dataset()
    for fit in (posterior, dict(posterior), posterior.stack(sample=("chain", "draw"))):
        assert_array_equal(read_fit(fit).variables["b"], FLAT["b"])


def test_statistics_of_other_draws_are_not_used():
    groups = {"posterior": tree().posterior.isel(draw=[0, 2]), "sample_stats": tree().sample_stats}
    sample = read_fit(xr.DataTree.from_dict(groups))
    assert (sample.variables["mu"].shape, sample.log_density, sample.diverging) == ((6,), None, None)


def test_stan_files(tmp_path):
    frame = pd.DataFrame(COLUMNS)
    write_stan(tmp_path, "# method = sample", [frame[k : k + 5] for k in (0, 5, 10)])
    assert_whole(read_fit(tmp_path), 3)
    assert list(read_draws(tmp_path)) == ["mu", "b"]


@pytest.mark.parametrize(
    ("settings", "own"),
    [
        ("# method = variational", {"lp__": 0, "log_p__": LP[0], "log_g__": LP[1]}),
        ("# method = pathfinder", {"lp_approx__": LP[0], "lp__": LP[1]}),
        ("# method = laplace", {"log_p__": LP[0], "log_q__": LP[1]}),
        ("# method = sample\n# algorithm = fixed_param", {"lp__": 0, "accept_stat__": 0}),
    ],
)
def test_only_mcmc_has_a_log_density(tmp_path, settings, own):
    frame = pd.DataFrame(own | {"mu": MU[0]})
    for fit in (write_stan(tmp_path, settings, [frame]), frame):
        assert read_fit(fit).log_density is None


def test_coda_keeps_its_deviance(tmp_path):
    (tmp_path / "CODAindex.txt").write_text("mu 1 5\ndeviance 6 10\n")
    for k in range(3):
        lines = (f"{i % 5 + 1} {value:.6g}\n" for i, value in enumerate([*MU[k], *LP[k]]))
        (tmp_path / f"CODAchain{k + 1}.txt").write_text("".join(lines))
    sample = read_fit(tmp_path)
    assert_allclose(sample.variables["deviance"], FLAT["lp__"], rtol=1e-5)
    assert (sample.chains, sample.digits, sample.log_density, sample.diverging) == (3, 6, None, None)


def test_cmdstanpy_keeps_warmup_and_puts_chains_last_in_its_own_columns():
    class Fit:
        chains = 3

        def stan_variables(self):
            return {"mu": FLAT["mu"], "b": FLAT["b"]}

        def method_variables(self):
            return {name: np.vstack([np.ones((2, 3)), ARRAYS[name].T]) for name in ("lp__", "divergent__")}

    assert_whole(read_fit(Fit()), 3)


def test_pystan_takes_chains_in_turn_after_its_warmup():
    class Fit(SimpleNamespace):
        def __getitem__(self, name):
            values = np.concatenate([np.ones_like(ARRAYS[name][:, :2]), ARRAYS[name]], axis=1)
            return np.moveaxis(values.swapaxes(0, 1).reshape(21, *(values.shape[2:] or [1])), 0, -1)

    run = {"num_chains": 3, "num_warmup": 3, "num_samples": 9, "num_thin": 2, "save_warmup": True}
    names = {"sample_and_sampler_param_names": ("lp__", "divergent__"), "param_names": ("mu", "b")}
    assert_whole(read_fit(Fit(**run, **names, dims=([], [2, 3]))), 3)


def test_a_real_run_of_stanli():
    stanli = pytest.importorskip("stanli")
    program = "parameters { matrix[2, 3] b; } model { to_vector(b) ~ normal([1, 2, 3, 4, 5, 6]', 0.1); }"
    sample = read_fit(stanli.Model(stan_code=program).sample(chains=2, warmup=150, samples=50, seed=1))
    means = [[1, 3, 5], [2, 4, 6]]
    assert_allclose(sample.variables["b"].mean(axis=0), means, atol=0.1)
    assert (
        np.ptp(sample.log_density - stats.norm(means, 0.1).logpdf(sample.variables["b"]).sum((1, 2))) < 1e-9
    )
    assert (sample.chains, sample.digits, sample.diverging.shape) == (2, None, (100,))


@pytest.mark.parametrize("digits", [4, 6, 8, 12, 15])
def test_digits_come_from_the_numbers(digits):
    frame = pd.DataFrame(np.random.default_rng(1).lognormal(0, 3, (200, 2)), columns=["a", "b"])
    rounded = frame.map(lambda value: float(f"{value:.{digits}g}"))
    others = {"count": np.arange(200), "share": np.arange(200) % 7 / 8, "constant": 0.5}
    assert read_fit(rounded.assign(**others, derived=np.log(rounded["a"]))).digits == digits
    assert read_fit(frame.assign(**others)).digits is None
    assert read_fit(frame.astype(np.float32)).digits == 7


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (None, "but got a NoneType"),
        (np.zeros((3, 2)), "but got a ndarray"),
        ({}, "no draws"),
        ({"mu": []}, "no draws"),
        ({"lp__": [1.0]}, 'only "lp__"'),
        ({"mu": np.zeros(8), "b": np.zeros((2, 8))}, r'"b" has shape \(2, 8\)'),
        ({"mu": 1.0}, "first axis"),
        (pd.DataFrame({"b[1]": [1.0], "b[3]": [2.0]}), "fit: the indices"),
        (pd.DataFrame({"name": ["a"]}), "no draws"),
        (xr.DataTree(), 'no "posterior" group'),
        (type("Mode", (), {"stan_variables": dict, "optimized_params_np": None})(), "optimize"),
    ],
)
def test_what_is_not_a_fit(fit, message):
    with pytest.raises(InputError, match=message):
        read_fit(fit)
