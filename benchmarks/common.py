"""Time our code and a reference side by side."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    job: str
    reference: str
    ours: float  # s per call
    theirs: float  # s per call
    wanted: float  # the minimum speed-up that we accept

    @property
    def speedup(self) -> float:
        return self.theirs / self.ours

    @property
    def met(self) -> bool:
        return self.speedup >= self.wanted

    def __str__(self) -> str:
        verdict = "ok" if self.met else "TOO SLOW"
        return (
            f"{self.job}: {self.ours * 1e6:,.1f} µs; {self.reference}: {self.theirs * 1e6:,.1f} µs;"
            f" {self.speedup:.1f}× (wanted {self.wanted:g}×) {verdict}"
        )


@dataclass(frozen=True)
class Figure:
    """A measured number, and the bound that it must keep."""

    job: str
    value: float
    unit: str
    detail: str = ""
    minimum: float = -math.inf
    maximum: float = math.inf

    @property
    def met(self) -> bool:
        return self.minimum <= self.value <= self.maximum

    def __str__(self) -> str:
        text = f"{self.job}: {self.value:.3g}{self.unit}" + (self.detail and f" ({self.detail})")
        for word, bound in (("least", self.minimum), ("most", self.maximum)):
            if math.isfinite(bound):
                text += f"; at {word} {bound:g}{self.unit}: {'ok' if self.met else 'MISSED'}"
        return text


def side_by_side(
    *calls: Callable[[], object], rounds: int = 7, seconds: float = 0.15
) -> list[float]:
    """The median CPU time of each call. The calls take turns, so that all meet the same load."""
    samples: list[list[float]] = [[] for _ in calls]
    for call in calls:
        call()
    for _ in range(rounds):
        for call, times in zip(calls, samples, strict=True):
            start, count = time.process_time(), 0
            while (spent := time.process_time() - start) < seconds:
                call()
                count += 1
            times.append(spent / count)
    return [sorted(times)[rounds // 2] for times in samples]
