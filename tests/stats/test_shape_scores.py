import numpy as np
import pytest
from scipy import stats

from upc_widgets.stats._shape_scores import kurtosis_scores, moments_of, skewness_scores


@pytest.mark.parametrize("n", [20, 300, 70_000])
def test_skewness_and_kurtosis_score_as_in_scipy(n):
    rng = np.random.default_rng(n)
    z = np.stack([rng.normal(5, 2, n), rng.exponential(size=n), rng.standard_t(3, n), rng.random(n)])
    moments = moments_of(z)
    np.testing.assert_allclose(moments.absolute, np.abs(stats.zscore(z, axis=1)).mean(axis=1))
    np.testing.assert_allclose(skewness_scores(moments.third, n), stats.skewtest(z, axis=1).statistic)
    expected = stats.kurtosistest(z, axis=1).statistic
    # SciPy's score of a flat sample wraps round to a high one.
    np.testing.assert_allclose(kurtosis_scores(moments.fourth, n), [*expected[:3], -abs(expected[3])])
