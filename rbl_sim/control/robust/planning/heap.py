"""A binary min-heap: the open list of the A* searches. The caller keeps track of its size."""

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record, Table


class HeapEntry(Record):
    node: int
    priority: float


HEAP_ENTRY = HeapEntry.dtype


@subroutine
def push(heap: Table[HeapEntry], size: int, node: int, priority: float) -> None:
    """Add a node to a heap that holds ``size`` entries."""
    index = size + 0  # the sum is never a literal type, which numba could not reassign
    while index and heap[(index - 1) // 2].priority > priority:
        parent = (index - 1) // 2
        heap[index].node, heap[index].priority = heap[parent].node, heap[parent].priority
        index = parent
    heap[index].node, heap[index].priority = node, priority


@subroutine
def pop(heap: Table[HeapEntry], size: int) -> int:
    """Remove and return the node with the lowest priority value, of ``size`` entries."""
    first, last, index = heap[0].node, heap[size - 1], 0
    while 2 * index + 2 < size:
        child = 2 * index + 1
        if child + 1 < size - 1 and heap[child + 1].priority < heap[child].priority:
            child += 1
        if heap[child].priority >= last.priority:
            break
        heap[index].node, heap[index].priority = heap[child].node, heap[child].priority
        index = child
    heap[index].node, heap[index].priority = last.node, last.priority
    return first
