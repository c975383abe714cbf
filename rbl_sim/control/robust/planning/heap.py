"""A binary min-heap: the open list of the A* searches. The caller keeps track of its size."""

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record, Table


class HeapEntry(Record):
    node: int
    priority: float


HEAP_ENTRY = HeapEntry.dtype


@subroutine
def _at(heap: Table[HeapEntry], index: int) -> HeapEntry:
    """``heap[index]`` for an index that is not negative, which saves numba's test for that."""
    return heap[np.uint64(index)]


@subroutine
def push(heap: Table[HeapEntry], size: int, node: int, priority: float) -> None:
    """Add a node to a heap that holds ``size`` entries."""
    index = size + 0  # the sum is never a literal type, which numba could not reassign
    while index and _at(heap, (index - 1) >> 1).priority > priority:
        hole, parent = _at(heap, index), _at(heap, (index - 1) >> 1)
        hole.node, hole.priority = parent.node, parent.priority
        index = (index - 1) >> 1
    hole = _at(heap, index)
    hole.node, hole.priority = node, priority


@subroutine
def pop(heap: Table[HeapEntry], size: int) -> int:
    """Remove and return the node with the lowest priority value, of ``size`` entries."""
    first, last, index = heap[0].node, _at(heap, size - 1), 0
    node, priority = last.node, last.priority
    while 2 * index + 2 < size:
        # Choose the child with no branch, which the processor could not predict.
        left = 2 * index + 1
        is_right_lower = _at(heap, left + 1).priority < _at(heap, left).priority
        chosen = left + (is_right_lower & (left + 2 < size))
        hole, child = _at(heap, index), _at(heap, chosen)
        if child.priority >= priority:
            break
        hole.node, hole.priority, index = child.node, child.priority, chosen
    hole = _at(heap, index)
    hole.node, hole.priority = node, priority
    return first
