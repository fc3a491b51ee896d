"""The equivalence test, by inclusion of a confidence interval.

Asking whether a value lies inside the confidence interval is no test, since it passes more easily
the less one simulates. The question here is whether the whole interval lies inside a band around
the value, or wholly outside it.

Two things keep the test from passing trivially. A share near its upper bound, such as an
availability of 0.999, gets a band that is relative to its small complement. And the value's own
numerical error counts against both `agree` and `disagree`.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from relicheck.compare.safety_factors import MAX_ERROR_SHARE

Verdict = Literal["agree", "disagree", "inconclusive"]

# A share within this part of its upper bound is judged on its complement.
NEAR_BOUND = 0.1


class Band(NamedTuple):
    centre: float
    half_width: float

    @classmethod
    def around(
        cls,
        value: float,
        tolerance: float,
        absolute_tolerance: float,
        upper_bound: float | None = None,
    ) -> "Band":
        """With an `upper_bound`, the tolerance is relative to the complement if that is smaller."""
        return cls(value, max(tolerance * small_quantity(value, upper_bound), absolute_tolerance))

    @property
    def low(self) -> float:
        return self.centre - self.half_width

    @property
    def high(self) -> float:
        return self.centre + self.half_width

    def judge(self, low: float, high: float, error: float = 0.0) -> Verdict:
        """The verdict of one interval on a value that has this numerical error.

        Ends that are NaN, for no interval, or that are in the wrong order decide nothing.
        """
        if not low <= high:
            return "inconclusive"
        low, high = low - error, high + error
        if self.low <= low and high <= self.high and self.admits(error):
            return "agree"
        return "disagree" if high < self.low or self.high < low else "inconclusive"

    def admits(self, error: float) -> bool:
        """Whether a value with this numerical error is accurate enough to agree."""
        return error <= MAX_ERROR_SHARE * self.half_width


def small_quantity(value: float, upper_bound: float | None) -> float:
    """The smaller of a value and its complement, to which a tolerance is relative."""
    return abs(value) if upper_bound is None else min(abs(value), abs(upper_bound - value))


def is_near_bound(value: float, upper_bound: float) -> bool:
    return 1 - NEAR_BOUND < value / upper_bound < 1 + NEAR_BOUND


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
