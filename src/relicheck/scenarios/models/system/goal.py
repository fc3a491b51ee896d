"""The goal of a system's design: a target to meet at the least cost, or a budget."""

from collections.abc import Iterator
from typing import Annotated, Literal, get_args

from pydantic import Field

from relicheck.scenarios import limits
from relicheck.scenarios.errors import quote
from relicheck.scenarios.roles import Role
from relicheck.scenarios.spec import NonNegative, Positive, Problem, Quantity, Spec

Criterion = Literal["unavailability", "lost_output", "unreliability"]


class SystemGoal(Spec):
    """What `optimize` looks for: the least cost for a target, or the best within a budget."""

    max_unavailability: Annotated[Positive, Field(lt=1), Role.FRACTION] | None = Field(
        default=None, description="a target: 0.001 is an availability of 99.9%"
    )
    max_lost_output: Positive | None = Field(default=None, description="a target")
    max_unreliability: Annotated[Positive, Field(lt=1), Role.FRACTION] | None = Field(
        default=None, description="a target, at the horizon"
    )
    budget: NonNegative | None = Field(default=None, description="the most that a design may cost")
    minimize: Literal["cost", Criterion] | None = Field(
        default=None, description="none: cost under a target, and unavailability within a budget"
    )
    max_crews: Annotated[Quantity, Field(le=limits.MAX_CHOICES)] | None = Field(
        default=None, description="the most shared crews to try; none: crews stays"
    )
    crew_cost: NonNegative | None = Field(default=None, description="the cost of one crew")
    service_life: Positive | None = Field(
        default=None, description="the time over which tests are paid for; none: the horizon"
    )

    def _problems(self) -> Iterator[Problem]:
        given = [f"max_{name}" for name in targets_of(self)]
        given += [] if self.budget is None else ["budget"]
        if not given:
            yield Problem(
                ("budget",), "is missing: give it, or a target such as max_unavailability"
            )
        elif given[1:]:
            yield Problem((given[0],), f"and {given[1]} are both given: keep one")
        elif self.minimize and (self.minimize == "cost") == (self.budget is not None):
            text = "a target goes with the least cost, and a budget with the least of a measure"
            yield Problem(("minimize",), f"is {quote(self.minimize)}, but {text}")


def targets_of(goal: SystemGoal) -> dict[str, float]:
    """The greatest value allowed, by measure."""
    most = {name: getattr(goal, f"max_{name}") for name in get_args(Criterion)}
    return {name: value for name, value in most.items() if value is not None}


def criterion_of(goal: SystemGoal) -> str:
    """The measure that is weighed against cost."""
    return next(iter(targets_of(goal)), goal.minimize or "unavailability")
