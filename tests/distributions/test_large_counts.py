import numpy as np
import pytest
from scipy import special, stats

from upc_widgets.distributions._counts import Binomial, NegativeBinomial, Poisson

ROWS = 4000


def between(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high), (1, ROWS)))


def poisson(rng):
    mean = between(rng, 120, 1e5)
    return Poisson(mean), stats.poisson(mean)


def binomial(rng):
    n, logit = between(rng, 150, 1e7).round(), rng.normal(0, 4, (1, ROWS))
    return Binomial(n, logit=logit), stats.binom(n, special.expit(logit))


def negative_binomial(rng):
    size, mean = between(rng, 0.05, 1e7), between(rng, 100, 1e7)
    return NegativeBinomial(size, size / (size + mean)), stats.nbinom(size, size / (size + mean))


@pytest.mark.parametrize("family", [poisson, binomial, negative_binomial])
def test_large_counts_score_as_scipy_has_them_in_the_bulk_and_beyond(family):
    rng = np.random.default_rng(0)
    ours, theirs = family(rng)
    k, share = theirs.ppf(special.ndtr(rng.normal(0, 1.5, (1, ROWS)))), rng.random((1, ROWS))
    below = (1 - share) * theirs.cdf(k - 1) + share * theirs.cdf(k)
    above = (1 - share) * theirs.sf(k - 1) + share * theirs.sf(k)
    with np.errstate(all="ignore"):
        quick, found = ours._quick_scores(k, share), ours.randomised_scores(k, share)
    expected = np.where(below < above, special.ndtri(below), -special.ndtri(above))
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-9)
    assert np.isfinite(quick[np.abs(expected) < 3.5]).mean() > 0.99
    assert np.isnan(quick).any()
