"""What the benchmarks share: a ratio of two things measured side by side, and how to time them."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Ratio(NamedTuple):
    work: str
    beside: str
    value: float
    # What the value is a ratio of: "times as fast", "times the cost".
    meaning: str
    # The two measurements in words, such as "41 million against 4.9 million events a second".
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def holds(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        return not too_low and (self.at_most is None or self.value <= self.at_most)


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of several calls. A first call that compiles is thereby left out."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)
