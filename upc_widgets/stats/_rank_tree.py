"""Counting, for each entry of a permutation, the earlier entries that are lower: O(m log m), no branches.

The ranks seen so far are bits in 64-bit words. Above them is a tree with 16 children per node, where each
child holds the number seen under its lower siblings; one vector addition updates a node. The two lowest
levels count in 16 bits, and are all that 16,384 entries need.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from upc_widgets._types import Array

_WORD = ir.IntType(64)

# The words, and each level's nodes from the lowest up. Each depth of tree is compiled apart.
Tree = tuple[Array, tuple[Array, ...]]


def empty_tree(m: int) -> Tree:
    shifts = range(10, max((m - 1).bit_length(), 14) + 4, 4)
    levels = (_aligned(16 * ((m >> shift) + 1), np.uint16 if shift <= 14 else np.uint32) for shift in shifts)
    return np.empty(m // 64 + 1, np.uint64), tuple(levels)


def _aligned(size: int, dtype: type) -> Array:
    """A node that straddles two cache lines takes twice as long."""
    room: Array = np.empty(size + 32, dtype)
    skipped = -room.ctypes.data % 64 // room.itemsize
    return room[skipped : skipped + size]


@intrinsic  # type: ignore[untyped-decorator]
def count_lower_before(_context: Any, ranks: Any, tree: Any, out: Any) -> Any:
    """For kernels: write the counts of the first `out.size` ranks. The arrays must be contiguous."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        def array(kind: Any, value: Any) -> Any:
            return context.make_array(kind)(context, builder, value)

        words, levels = cgutils.unpack_tuple(builder, arguments[1])
        words, levels = (
            array(tree[0], words),
            list(map(array, tree[1], cgutils.unpack_tuple(builder, levels))),
        )
        for own in (words, *levels):
            cgutils.memset(builder, own.data, builder.mul(own.nitems, own.itemsize), 0)
        source, target = array(ranks, arguments[0]), array(out, arguments[2])
        # Every entry adds to the root. Read back from memory, it would hold up the next entry.
        root = cgutils.alloca_once_value(builder, _node_type(levels[-1].data)(None))
        with cgutils.for_range(builder, target.nitems) as loop:
            rank = builder.zext(builder.load(builder.gep(source.data, [loop.index])), _WORD)
            lower = _enter_word(builder, words.data, rank)
            for depth, level in enumerate(levels):
                slot, held = builder.lshr(rank, _WORD(6 + 4 * depth)), root if level is levels[-1] else None
                lower = builder.add(lower, _enter_node(context, builder, level.data, slot, held))
            builder.store(builder.trunc(lower, ir.IntType(32)), builder.gep(target.data, [loop.index]))

    return types.void(ranks, tree, out), generate


def _enter_word(builder: Any, words: Any, rank: Any) -> Any:
    """Emit the code that sets a rank's bit, and counts the lower bits of its word."""
    address = builder.gep(words, [builder.lshr(rank, _WORD(6))])
    word, bit = builder.load(address), builder.shl(_WORD(1), builder.and_(rank, _WORD(63)))
    builder.store(builder.or_(word, bit), address)
    return builder.ctpop(builder.and_(word, builder.sub(bit, _WORD(1))))


def _node_type(nodes: Any) -> Any:
    return ir.VectorType(nodes.type.pointee, 16)


def _enter_node(context: Any, builder: Any, nodes: Any, slot: Any, held: Any) -> Any:
    """Emit the code that reads `nodes[slot]`, and adds 1 to its higher siblings. `held` may copy the node."""
    node, child = _node_type(nodes), builder.and_(slot, _WORD(15))
    rows = ir.ArrayType(node, 16)([node([int(j > i) for j in range(16)]) for i in range(16)])
    steps = context.insert_unique_const(builder.module, f"higher_siblings_{node.element}", rows)
    step = builder.load(builder.gep(steps, [_WORD(0), child]), typ=node)
    seen = builder.load(builder.gep(nodes, [slot]))
    first = builder.sub(slot, child) if held is None else _WORD(0)
    address = builder.bitcast(builder.gep(nodes, [first]), node.as_pointer())
    after = builder.add(builder.load(address if held is None else held, align=2, typ=node), step)
    builder.store(after, address, align=2)
    if held is not None:
        builder.store(after, held)
    return builder.zext(seen, _WORD)
