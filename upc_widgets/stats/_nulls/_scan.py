"""The null distribution of the scan statistic."""

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.stats._nulls._normal import extreme_p


def scan_p(statistic: FloatArray, sizes: IntArray) -> FloatArray:
    return extreme_p(statistic, len(sizes) * (len(sizes) + 1) // 2)
