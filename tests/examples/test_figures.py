"""The figures that an independent prototype of the method reached, on the examples with exact posteriors.

Its ranges are over 20 to 40 seeds of 4000 draws. One run is noisy, so the median over seeds is compared.
"""

import numpy as np
import pytest
from scipy import stats

import upc_widgets as upc

SEEDS = range(11)


def medians(fit, checks):
    p = [[result.p for result in upc.report(fit(seed), checks)] for seed in SEEDS]
    # The ranges are given to two significant digits.
    return [float(f"{median:.2g}") for median in np.median(p, axis=0)]


def outside(values, ranges):
    return [
        (value, ends) for value, ends in zip(values, ranges, strict=True) if not ends[0] <= value <= ends[1]
    ]


@pytest.mark.parametrize(
    ("prior", "ranges"),
    [
        ("weak", [(0.44, 0.45), (0.66, 0.80), (1e-6, 7e-5)]),
        ("data", [(0.87, 0.93), (0.86, 0.93), (2.6e-4, 4.6e-4)]),
        ("poor", [(4e-5, 8e-4), (4e-13, 6e-8), (1e-300, 1e-14)]),
    ],
)
def test_newcomb(prior, ranges):
    checks = [upc.Extreme("mu"), upc.Extreme("sigma2"), upc.Uniformity("y")]
    found = medians(lambda seed: upc.examples.newcomb(prior, draws=4000, seed=seed), checks)
    assert outside(found, ranges) == []


@pytest.mark.parametrize(("prior", "misfits"), [("weak", 0), ("data", 0), ("poor", 3)])
def test_on_normal_data_only_the_poor_prior_misfits(prior, misfits):
    newcomb = upc.examples.newcomb_data()
    y = stats.norm(newcomb.mean(), newcomb.std()).ppf((np.arange(66) + 0.5) / 66)
    checks = [upc.Extreme("mu"), upc.Extreme("sigma2"), upc.Uniformity("y")]
    assert len(upc.report(upc.examples.newcomb(prior, y=y), checks).misfits) == misfits


@pytest.mark.parametrize(
    ("prior", "ranges"),
    [
        ((1, 1), [(0.57, 0.58), (0.03, 0.79), (1e-300, 1e-8)]),
        ((0.5, 0.5), [(0.72, 0.73), (0.04, 0.79), (1e-300, 1e-8)]),
        ((1, 50), [(2e-6, 5e-6), (2e-5, 3e-3), (1e-300, 1e-8)]),
    ],
)
def test_bernoulli(prior, ranges):
    checks = [upc.Extreme("theta"), upc.Uniformity("y"), upc.Lag("y")]
    found = medians(lambda seed: upc.examples.bernoulli(prior, draws=4000, seed=seed), checks)
    assert outside(found, ranges) == []


def test_penguins_on_flipper_length_miss_sex_and_species():
    checks = [upc.Dependence("y", "sex"), upc.Dependence("y", "species")]
    found = medians(lambda seed: upc.examples.penguins(seed=seed), checks)
    # "About" 1e-14 and 2e-7: to half an order of magnitude.
    assert np.log10(found) == pytest.approx(np.log10([1e-14, 2e-7]), abs=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_penguins_with_sex_and_species_give_a_quiet_report(seed):
    uv = upc.examples.penguins(("flipper_length_mm", "sex", "species"), seed=seed)
    assert {result.verdict for result in upc.report(uv)} == {"no evidence"}
