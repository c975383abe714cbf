"""The goals and commands that a run got from outside, with which it can be simulated again."""

from collections.abc import Callable
from typing import Any

from rbl_sim.simulation.loop import Loop


class InputLog:
    def __init__(self) -> None:
        self._entries: list[tuple[int, Callable[..., None], tuple[Any, ...]]] = []

    def apply(self, loop: Loop, method: Callable[..., None], *arguments: Any) -> None:
        """Call a method of the loop, and note the call with its step."""
        method(loop, *arguments)
        self._entries.append((loop.step, method, arguments))

    def replay(self, loop: Loop, until: int) -> "InputLog":
        """Advance a new loop to the step ``until`` with the same inputs, and return its log."""
        log = InputLog()
        for step, method, arguments in self._entries:
            loop.advance(step)
            log.apply(loop, method, *arguments)
        loop.advance(until)
        return log

    def __deepcopy__(self, memo: object) -> "InputLog":
        log = InputLog()
        log._entries = self._entries.copy()  # an entry never changes
        return log
