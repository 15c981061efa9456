"""Copying a user's array of draws into no more memory than it needs."""

import numpy as np

from upc_widgets._types import Array
from upc_widgets.stats._threads import in_parts


def compact_copy(array: Array, core: int = 0) -> Array:
    """A read-only copy, with length 1 on each axis along which it is constant, but for the last `core`."""
    for axis in range(array.ndim - core):
        if array.shape[axis] > 1 and _is_constant(array, axis):
            array = array[(slice(None),) * axis + (slice(1),)]
    copy = np.empty(array.shape, array.dtype.newbyteorder("="))
    in_parts(lambda part: np.copyto(copy[part], array[part]), len(array), array[0].size)
    copy.flags.writeable = False
    return copy


def _is_constant(array: Array, axis: int) -> bool:
    if array.strides[axis] == 0:
        return True
    along = np.moveaxis(array, axis, -1)
    # One line settles nearly every case, at no cost.
    line = along[(0,) * (array.ndim - 1)]
    return bool((line == line[0]).all() and (along == along[..., :1]).all())
