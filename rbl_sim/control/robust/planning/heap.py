"""A binary heap in two arrays, for the searches. The caller keeps its size."""

from rbl_sim.compiled import subroutine
from rbl_sim.messages import Floats, Ints


@subroutine
def push(items: Ints, ranks: Floats, size: int, item: int, rank: float) -> None:
    place = size + 0
    while place and ranks[(place - 1) // 2] > rank:
        parent = (place - 1) // 2
        items[place], ranks[place], place = items[parent], ranks[parent], parent
    items[place], ranks[place] = item, rank


@subroutine
def pop(items: Ints, ranks: Floats, size: int) -> int:
    """Take out the item of least rank."""
    first, place = items[0], 0
    while 2 * place + 2 < size:
        child = 2 * place + 1
        if child + 1 < size - 1 and ranks[child + 1] < ranks[child]:
            child += 1
        if ranks[child] >= ranks[size - 1]:
            break
        items[place], ranks[place], place = items[child], ranks[child], child
    items[place], ranks[place] = items[size - 1], ranks[size - 1]
    return first
