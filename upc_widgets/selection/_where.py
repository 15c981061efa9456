"""The elements that a user's `where` keeps, outside of any check."""

from typing import Any

from upc_widgets._types import BoolArray
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._selection import Selection
from upc_widgets.uvalues._block import BlockData


def kept_by(block: BlockData, where: Any) -> BoolArray:
    return Rows(block, None if where is None else Selection(where)).keep
