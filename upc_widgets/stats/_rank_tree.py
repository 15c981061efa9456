"""Counting, for each entry of a permutation, the earlier entries that are lower: O(m log m), no branches.

The ranks seen so far are bits in 64-bit words. Above them is a tree with 16 children per node, where each
child holds the number seen under its lower siblings; one vector addition updates a node. Every entry
updates the root, so it is kept in a register.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from upc_widgets._types import Array, IntArray
from upc_widgets.stats._compile import inner_kernel

_COUNT = ir.IntType(32)
_NODE = ir.VectorType(_COUNT, 16)

# The words, the nodes under the root, and where each level of those starts.
Tree = tuple[Array, Array, Array]


def empty_tree(m: int) -> Tree:
    sizes, highest = [0], (m - 1) >> 6
    while highest := highest >> 4:
        sizes.append(16 * (highest + 1))
    starts = np.cumsum(sizes, dtype=np.uint64)
    # A node that straddles two cache lines takes twice as long.
    room = np.empty(int(starts[-1]) + 16, np.int32)
    skipped = -room.ctypes.data % 64 // 4
    return np.empty(m // 64 + 1, np.uint64), room[skipped : skipped + int(starts[-1])], starts[:-1]


@inner_kernel
def count_lower_before(ranks: IntArray, tree: Tree, out: IntArray) -> None:
    one, four, six = np.uint64(1), np.uint64(4), np.uint64(6)
    (words, nodes, starts), root = tree, _empty_node()
    for i in range(words.size):
        words[i] = 0
    for i in range(nodes.size):
        nodes[i] = 0
    for i in range(out.size):
        rank = np.uint64(ranks[i])
        slot, bit = rank >> six, one << (rank & np.uint64(63))
        lower = np.int64(_count_bits(words[slot] & (bit - one)))
        words[slot] |= bit
        for level in range(starts.size):
            lower += nodes[starts[level] + slot]
            _enter(nodes, starts[level] + slot)
            slot >>= four
        out[i] = lower + _read_and_enter(root, slot)


@intrinsic  # type: ignore[untyped-decorator]
def _count_bits(_context: Any, word: Any) -> Any:
    return word(word), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


@intrinsic  # type: ignore[untyped-decorator]
def _empty_node(_context: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        node = cgutils.alloca_once(builder, _NODE)
        builder.store(_NODE(None), node)
        return builder.bitcast(node, _COUNT.as_pointer())

    return types.CPointer(types.int32)(), generate


@intrinsic  # type: ignore[untyped-decorator]
def _read_and_enter(_context: Any, node: Any, child: Any) -> Any:
    """`node[child]`, and then `node[child + 1 :] += 1`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.extract_element(_add_above(builder, *arguments), arguments[1])

    return types.int32(node, child), generate


@intrinsic  # type: ignore[untyped-decorator]
def _enter(_context: Any, nodes: Any, slot: Any) -> Any:
    """Add 1 to the higher siblings of `nodes[slot]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data, slot = context.make_array(signature.args[0])(context, builder, arguments[0]).data, arguments[1]
        child = builder.and_(slot, slot.type(15))
        _add_above(builder, builder.gep(data, [builder.sub(slot, child)]), child)

    return types.void(nodes, slot), generate


def _add_above(builder: Any, first: Any, child: Any) -> Any:
    """Emit the code for one node, and return its counts as they were."""
    address = builder.bitcast(first, _NODE.as_pointer())
    counts = builder.load(address, align=4, typ=_NODE)
    lone = builder.insert_element(_NODE(None), builder.trunc(child, _COUNT), _COUNT(0))
    is_above = builder.icmp_signed(
        ">", _NODE(list(range(16))), builder.shuffle_vector(lone, lone, _NODE(None))
    )
    builder.store(builder.add(counts, builder.zext(is_above, _NODE)), address, align=4)
    return counts
