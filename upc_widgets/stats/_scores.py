"""One block's normal scores, and the sorted and binned forms that make each test a single pass."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from upc_widgets._types import Array, BoolArray, FloatArray, IntArray
from upc_widgets.stats._compile import lean_kernel
from upc_widgets.stats._normal_tables import BINS as BINS
from upc_widgets.stats._normal_tables import write_bins, write_sorted_logs
from upc_widgets.stats._random import make_key
from upc_widgets.stats._sorting import order_type, sort_with_random_ties
from upc_widgets.stats._threads import in_parts

BYTES_PER_VALUE = 24
# Squares of this still sum without overflow.
LARGEST_SCORE = 1e100


class Scores:
    """Scores shaped `(draws, elements)`. `key` and the draws' numbers seed whatever breaks their ties."""

    def __init__(self, z: FloatArray, key: int, draws: IntArray) -> None:
        z.flags.writeable = False
        self.z, self.key, self.draws = z, key, draws
        self.n_draws, self.n = int(z.shape[0]), int(z.shape[1])
        self._derived: OrderedDict[str, tuple[int, tuple[Array, ...]]] = OrderedDict()
        self._statistics: dict[str, FloatArray] = {}
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Scores, (self.z, self.key, self.draws)

    def take(self, draws: IntArray) -> "Scores":
        return Scores(self.z[draws], self.key, self.draws[draws])

    def _derive(self, name: str, width: int, build: Callable[[], tuple[Array, ...]]) -> tuple[Array, ...]:
        """Cache a form that takes `width` bytes per value, dropping the least recently used to fit it."""
        with self._lock:
            if name not in self._derived:
                room = BYTES_PER_VALUE - self.z.itemsize - width
                while sum(held for held, _ in self._derived.values()) >= room:
                    self._derived.popitem(last=False)
                self._derived[name] = width, build()
            self._derived.move_to_end(name)
            return self._derived[name][1]

    def order(self, spread: bool = False) -> tuple[IntArray, BoolArray]:
        """Each draw's elements by increasing z, or `abs(z)`; and which draws had ties to break at random."""
        dtype = order_type(self.n)
        key = make_key(self.key, "ties")

        def build() -> tuple[Array, ...]:
            order, tied = np.empty(self.z.shape, dtype), np.empty(self.n_draws, bool)

            def sort(part: slice) -> None:
                values = np.abs(self.z[part]) if spread else self.z[part]
                tied[part] = sort_with_random_ties(values, order[part], key, self.draws[part])

            in_parts(sort, self.n_draws, self.n, small=True)
            return order, tied

        order, tied = self._derive("spread order" if spread else "order", dtype.itemsize, build)
        return order, tied

    def ranks(self) -> IntArray:
        """The inverse of `order()`: each element's place in its draw, from 0."""
        order, _ = self.order()

        def build() -> tuple[Array, ...]:
            ranks = np.empty_like(order)
            in_parts(lambda part: _invert(order[part], ranks[part]), *order.shape)
            return (ranks,)

        return self._derive("ranks", order.itemsize, build)[0]

    def sorted_logs(self) -> tuple[Array, Array]:
        """`log(u)` and `log(1 - u)` in sorted order, less their `expected_logs`.

        What is left is small, so float32 holds it to about the precision that the sums need.
        """
        order, _ = self.order()

        def build() -> tuple[Array, ...]:
            lower, upper = np.empty(self.z.shape, np.float32), np.empty(self.z.shape, np.float32)
            expected, _ = self.expected_logs

            def fill(part: slice) -> None:
                write_sorted_logs(self.z[part], order[part], expected, lower[part], upper[part])

            in_parts(fill, self.n_draws, self.n, small=True)
            return lower, upper

        lower, upper = self._derive("logs", 8, build)
        return lower, upper

    @property
    def expected_logs(self) -> tuple[FloatArray, FloatArray]:
        """`log(u)` and `log(1 - u)` for evenly spaced u-values."""
        lower = np.log((np.arange(self.n) + 0.5) / self.n)
        return lower, lower[::-1].copy()

    def of_all_elements(self, name: str, compute: Callable[[], FloatArray]) -> FloatArray:
        """A copy of some statistics of whole draws, which are worked out only once."""
        if name not in self._statistics:
            self._statistics[name] = compute()
        return self._statistics[name].copy()

    def bins(self) -> IntArray:
        """Which of `BINS` equal bins each u-value falls in."""

        def build() -> tuple[Array, ...]:
            bins = np.empty(self.z.shape, np.uint8)
            in_parts(lambda part: write_bins(self.z[part], bins[part]), self.n_draws, self.n)
            return (bins,)

        return self._derive("bins", 1, build)[0]


@lean_kernel
def _invert(order: IntArray, ranks: IntArray) -> None:
    for t in range(order.shape[0]):
        for j in range(order.shape[1]):
            ranks[t, order[t, j]] = j
