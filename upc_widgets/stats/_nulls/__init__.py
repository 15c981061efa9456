"""Null distributions: one statistic per draw in, one p-value per draw out.

Every p-value lies in [1e-300, 1], and never rises as its statistic gets more extreme.
docs/null-distributions.md gives the methods and their measured accuracy.
"""

from upc_widgets.stats._nulls._anderson_darling import anderson_darling_p
from upc_widgets.stats._nulls._band import ecdf_band
from upc_widgets.stats._nulls._cramer_von_mises import cramer_von_mises_p
from upc_widgets.stats._nulls._hoeffding import hoeffding_p
from upc_widgets.stats._nulls._kolmogorov_smirnov import kolmogorov_smirnov_p, two_sample_ks_p
from upc_widgets.stats._nulls._kruskal_wallis import kruskal_wallis_p
from upc_widgets.stats._nulls._mann_whitney import mann_whitney_p
from upc_widgets.stats._nulls._moran import moran_p
from upc_widgets.stats._nulls._normal import dispersion_p, extreme_p, location_p
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.stats._nulls._scan import scan_p
from upc_widgets.stats._nulls._spearman import spearman_p

__all__ = [
    "SMALLEST_P",
    "anderson_darling_p",
    "cramer_von_mises_p",
    "dispersion_p",
    "ecdf_band",
    "extreme_p",
    "hoeffding_p",
    "kolmogorov_smirnov_p",
    "kruskal_wallis_p",
    "location_p",
    "mann_whitney_p",
    "moran_p",
    "scan_p",
    "spearman_p",
    "two_sample_ks_p",
]
