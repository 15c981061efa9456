"""What the faults of time and of space share."""

import numpy as np
from scipy import sparse

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.diagnosis._fault import Fault
from upc_widgets.diagnosis._residuals import Residuals
from upc_widgets.diagnosis._subject import Subject
from upc_widgets.diagnosis._target import Signal
from upc_widgets.stats._components import chi2_score
from upc_widgets.stats._threads import in_parts


def neighbour_signal(
    subject: Subject, ranks: FloatArray, first: IntArray, second: IntArray, *, one_sided: bool
) -> Signal:
    """Whether pairs of rank scores are alike. The moments are those under permutation."""
    n, pairs = ranks.shape[1], first.size

    def sum_products(part: slice) -> FloatArray:
        return np.asarray(np.vecdot(ranks[part].take(first, axis=1), ranks[part].take(second, axis=1)))

    products = np.concatenate(in_parts(sum_products, len(ranks), pairs, small=True))
    degrees = np.bincount(np.r_[first, second], minlength=n)
    variance = max(pairs - float(np.sum(degrees**2)) / n + 2 * pairs**2 / n**2, 0.1 * pairs) * (1 - 2 / n)
    scores = (products + pairs / n) / np.sqrt(variance)
    # Triangles of neighbours skew the sum, as in a chi-squared with these degrees of freedom.
    graph = sparse.csr_array((np.ones(2 * pairs), (np.r_[first, second], np.r_[second, first])), (n, n))
    skewness = (float(((graph @ graph) * graph).sum()) - (2 * pairs / n) ** 3) / variance**1.5
    if skewness > 0.01:
        df = 8 / skewness**2
        scores = chi2_score(np.maximum(df + scores * np.sqrt(2 * df), 0.01 * df), df)
    return Signal.of(subject.test(scores, one_sided=one_sided))


def explains_dispersion(other: Fault, residuals: Residuals, first: IntArray, second: IntArray) -> bool:
    """A latent process makes neighbours alike and adds variance. Is the likeness most of what is added?"""
    if other.kind not in ("dispersion", "zeros"):
        return False
    z = residuals.z - residuals.z.mean()
    return bool(np.mean(z[:, first] * z[:, second]) > 0.4 * (np.mean(z**2) - 1) > 0)
