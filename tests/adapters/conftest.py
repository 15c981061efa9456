"""What the adapters' tests share. They run the real libraries, with no compiler."""

import numpy as np
import pytest
from scipy import stats


@pytest.fixture(scope="module")
def pm():
    pymc = pytest.importorskip("pymc")
    import pytensor

    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        yield pymc


@pytest.fixture(scope="module")
def quick_jax():
    """Each operation runs only a few times here, so optimising it costs more than it saves."""
    jax = pytest.importorskip("jax")
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


@pytest.fixture(scope="session")
def as_posterior():
    """Pass arrays of draws off as one chain of a posterior."""
    xarray = pytest.importorskip("xarray")

    def dataset(draws):
        arrays = {name: np.asarray(x)[None] for name, x in draws.items()}
        return xarray.Dataset(
            {k: (("chain", "draw", *(f"{k}_{i}" for i in range(x.ndim - 2))), x) for k, x in arrays.items()}
        )

    return dataset


@pytest.fixture(scope="session")
def least_p():
    """A p-value, adjusted for their number, for the columns' uniformity and the pairs' independence."""

    def p(u):
        found = list(stats.ks_1samp(u, stats.uniform.cdf, axis=0, method="asymp").pvalue)
        i, j = np.triu_indices(u.shape[1], 1)
        for side in (u, abs(u - 0.5)) if i.size else ():
            found += list(stats.pearsonr(side[:, i], side[:, j]).pvalue)
        return np.min(found) * len(found)

    return p


@pytest.fixture(scope="session")
def schools():
    """The effects of coaching in eight schools, and their standard errors (Rubin, 1981)."""
    return np.array([28.0, 8, -3, 7, -1, 1, 18, 12]), np.array([15.0, 10, 16, 11, 9, 11, 10, 18])
