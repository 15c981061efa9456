"""What every example promises: its blocks, its seeding, a simulator of its own model, and clear refusals."""

import pickle

import numpy as np
import pytest
from scipy import stats

import upc_widgets as upc

BLOCKS = {
    "penguins": {"sigma2", "beta", "y"},
    "newcomb": {"mu", "sigma2", "y"},
    "bernoulli": {"theta", "y"},
    "ar1": {"phi", "sigma", "y"},
}


@pytest.mark.parametrize("name", BLOCKS)
def test_blocks_draws_and_seeds(name):
    first, again, other = (getattr(upc.examples, name)(draws=7, seed=seed) for seed in (1, 1, 2))
    assert set(first) == BLOCKS[name]
    assert [block.name for block in first.values() if block.role == "observed"] == ["y"]
    assert first.n_draws == 7
    assert np.array_equal(first["y"].z, again["y"].z)
    assert not np.array_equal(first["y"].z, other["y"].z)


@pytest.mark.parametrize(
    ("name", "variant"),
    [
        ("penguins", ("flipper_length_mm", "sex")),
        ("newcomb", "weak"),
        ("newcomb", "poor"),
        ("bernoulli", (1, 50)),
        ("ar1", 2),
        ("ar1", 5),
    ],
)
def test_a_pickled_simulator_gives_uniform_u_values(name, variant):
    """That holds only if the simulation, the posterior and the u-values all describe one model."""
    simulate = pickle.loads(pickle.dumps(getattr(upc.examples, f"{name}_simulator")(variant, draws=1)))
    rng = np.random.default_rng(0)
    fits = [simulate(rng) for _ in range(250)]
    for block in BLOCKS[name]:
        u = np.concatenate([uv[block].u[0] for uv in fits])
        assert stats.kstest(u, "uniform").pvalue > 0.01 / 17, block


def test_the_data_are_the_published_ones():
    light, trials = upc.examples.newcomb_data(), upc.examples.bernoulli_data()
    assert (light.size, light.sum(), light.min()) == (66, 1730, -44)
    assert (trials.size, trials.sum(), np.count_nonzero(np.diff(trials))) == (100, 28, 7)


def test_a_prior_taken_from_the_data_is_noted():
    assert "centred on the data" in str(upc.report(upc.examples.newcomb("data", draws=5)))


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("newcomb", {"prior": "week"}, 'Did you mean "weak"'),
        ("newcomb", {"y": [1.0, np.nan]}, "finite numbers"),
        ("newcomb", {"y": "many"}, "finite numbers"),
        ("newcomb", {"draw": 5}, 'Did you mean "draws"'),
        ("newcomb_simulator", {"prior": "flat"}, "no prior"),
        ("penguins", {"predictors": ("Sex",)}, 'Did you mean "sex"'),
        ("penguins", {"seed": "one"}, "seed must be"),
        ("bernoulli", {"prior": (0, 1)}, "two positive shapes"),
        ("bernoulli", {"prior": "uniform"}, "two positive shapes"),
        ("bernoulli_simulator", {"prior": 1}, "two positive shapes"),
        ("ar1", {"scenario": 6}, "from 1 to 5"),
        ("ar1_simulator", {"draws": 0}, "draws must be"),
        ("smoking", {"model": "1"}, "from 1 to 3"),
        ("smoking_simulator", {"model": 0}, "from 1 to 3"),
    ],
)
def test_bad_arguments_are_named(name, arguments, message):
    with pytest.raises(upc.InputError, match=message):
        getattr(upc.examples, name)(**arguments)


SMOKING = ["newid", "sex", "parsmk", "wave", "smkreg"]


@pytest.mark.parametrize(
    "options",
    [{"encoding": "utf-16"}, {"quoting": 1}, {"sep": ";"}, {"header": list(map(str.upper, SMOKING))}],
)
def test_the_smoking_file_is_read_as_other_programs_save_it(tmp_path, options):
    clean = upc.examples.smoking_data().head(200)
    coded = clean.assign(sex=(clean["sex"] == "F").astype(int))
    coded[SMOKING].to_csv(tmp_path / "smoke.csv", index=False, **options)
    assert upc.examples.smoking_data(tmp_path / "smoke.csv").equals(clean)
