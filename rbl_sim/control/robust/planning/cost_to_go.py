"""The cheapest ways to one goal on a chart, by an A* from the goal that goes on when asked.

Its estimate is the straight line to where the robot first stood. No way is cheaper than that, so
every node that it settles has its best way, wherever the robot has got to since.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.planning.distance_field import Chart
from rbl_sim.control.robust.planning.heap import pop, push
from rbl_sim.messages import Bools, Floats, Ints

_ROOMY = 0.5  # m of clearance, beyond which a way is no better
_THROUGH = 1e3  # the cost of a metre where the robot does not fit
_NEIGHBORS = 8


class Field:
    """``radius`` is what the robot needs free about its centre."""

    def __init__(self, chart: Chart, goal: tuple[float, float], radius: float) -> None:
        self._chart, self._radius, size = chart, radius, chart.clearances.size
        # Zeros take no memory until they are written, and a search may touch little of a chart.
        self._costs, self._settled = np.zeros(size), np.zeros(size, bool)  # 0: not yet reached
        self.next_nodes = np.zeros(size, np.int32)  # of the settled nodes; -1 at the goal
        self._items, self._ranks = np.empty(1024, np.int64), np.empty(1024)
        end = self.node_at(*goal)
        self._items[0], self._ranks[0], self._waiting = end, 0.0, 1
        self._costs[end], self.next_nodes[end], self._aim = 1.0, -1, -1

    def node_at(self, x: float, y: float) -> int:
        (left, low, step), (width, height) = (
            self._chart.frame.tolist(),
            self._chart.clearances.shape,
        )
        i, j = round((x - left) / step), round((y - low) / step)
        return min(max(i, 0), width - 1) * height + min(max(j, 0), height - 1)

    def settle(self, node: int) -> None:
        """Search until the way from this node is known."""
        if self._aim < 0:
            self._aim = node
        while not self._settled[node]:
            if self._waiting + _NEIGHBORS > len(self._items):
                self._items, self._ranks = np.tile(self._items, 2), np.tile(self._ranks, 2)
            self._waiting = _search(
                self._chart.clearances,
                self._radius,
                self._aim,
                node,
                self._costs,
                self._settled,
                self.next_nodes,
                self._items,
                self._ranks,
                self._waiting,
            )


@subroutine
def toll(room: float) -> float:
    """The cost of a unit of way that has this ``room`` (m) to spare; at least 1."""
    return _THROUGH * (1 - room) if room < 0 else 1 + 3 * max(1 - room / _ROOMY, 0.0) ** 2


@compiled
def _search(
    clearances: Floats,
    radius: float,
    aim: int,
    wanted: int,
    costs: Floats,
    settled: Bools,
    next_nodes: np.ndarray,
    items: Ints,
    ranks: Floats,
    waiting: int,
) -> int:
    """Until ``wanted`` is settled or the heap is nearly full. Returns how many are in the heap."""
    width, height = clearances.shape
    aim_i, aim_j = aim // height, aim % height
    while not settled[wanted] and waiting + _NEIGHBORS <= len(items):
        node, waiting = pop(items, ranks, waiting), waiting - 1
        if settled[node]:
            continue
        settled[node], i, j = True, node // height, node % height
        here = toll(clearances[i, j] - radius)
        for k in range(max(i - 1, 0), min(i + 2, width)):
            for m in range(max(j - 1, 0), min(j + 2, height)):
                other, length = k * height + m, 1.0 if k == i or m == j else math.sqrt(2)
                cost = costs[node] + length * (here + toll(clearances[k, m] - radius)) / 2
                if not settled[other] and (costs[other] == 0 or cost < costs[other]):
                    costs[other], next_nodes[other] = cost, node
                    rest = math.sqrt((k - aim_i) ** 2 + (m - aim_j) ** 2)
                    push(items, ranks, waiting, other, cost + rest)
                    waiting += 1
    return waiting
