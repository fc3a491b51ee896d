"""The goal of the models whose decision includes a period."""

from collections.abc import Iterator

from pydantic import Field

from relicheck.scenarios.contract import Decision
from relicheck.scenarios.spec import Positive, Problem, Spec


class PeriodGoal(Spec):
    """What `optimize` looks for."""

    period: tuple[Positive, Positive] = Field(description="the periods to search: [low, high]")

    def _problems(self) -> Iterator[Problem]:
        low, high = self.period
        if low > high:
            yield Problem(("period",), f"is [{low:g}, {high:g}], but the lower end comes first")


def never_inspecting(decision: Decision) -> str | None:
    """The words for a decision whose period is infinite, which is saved as None."""
    return "never inspecting" if decision.get("period", 0) is None else None
