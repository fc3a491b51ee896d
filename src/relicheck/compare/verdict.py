"""The equivalence test.

Asking whether a value lies inside the confidence interval is no test, since it passes more easily
the less one simulates. The question here is whether the whole interval lies inside a band around
the value, or wholly outside it.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Verdict = Literal["agree", "disagree", "inconclusive"]


class Band(NamedTuple):
    centre: float
    half_width: float

    @classmethod
    def around(cls, value: float, tolerance: float, absolute_tolerance: float) -> "Band":
        return cls(value, max(tolerance * abs(value), absolute_tolerance))

    @property
    def low(self) -> float:
        return self.centre - self.half_width

    @property
    def high(self) -> float:
        return self.centre + self.half_width

    def judge(self, low: float, high: float) -> Verdict:
        """The verdict of one interval. Ends that are NaN, for no interval, decide nothing."""
        if self.low <= low and high <= self.high:
            return "agree"
        return "disagree" if high < self.low or self.high < low else "inconclusive"


def of_measure(by_engine: Iterable[Verdict]) -> Verdict:
    """One engine's agreement is enough, unless another disagrees."""
    found = set(by_engine)
    if "disagree" in found:
        return "disagree"
    return "agree" if "agree" in found else "inconclusive"


def of_all(verdicts: Iterable[Verdict]) -> Verdict:
    """One disagreement decides; agreement takes them all."""
    found = set(verdicts)
    if "disagree" in found:
        return "disagree"
    return "agree" if found == {"agree"} else "inconclusive"
