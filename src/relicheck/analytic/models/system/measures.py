"""The measures by name, each from an `Evaluation`. One that is out of reach spares the others."""

import math
import re
from collections.abc import Callable, Iterable
from functools import partial

from relicheck.analytic.contract import Value
from relicheck.analytic.models.system.evaluation import (
    Complements,
    Evaluation,
)
from relicheck.analytic.models.system.memory import Memory
from relicheck.analytic.models.system.parts import shares_crews
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.system import HOURS_PER_YEAR, System


class Measures:
    """`evaluations` are tried in turn. `unavailability` may stand in for theirs."""

    def __init__(
        self,
        scenario: System,
        evaluations: Iterable[Evaluation],
        unavailability: Callable[[], Complements] | None = None,
    ) -> None:
        self._scenario, self._unavailability = scenario, unavailability
        self._evaluations = list(evaluations)
        self._numbers = {block.name: number for number, block in enumerate(scenario.unit)}
        self._values, self._pairs = Memory[Value | None](), Memory[Complements]()

    def get(self, name: str) -> Value | None:
        """None if it has no value. Raises an `InputError` if no method reaches it."""
        return self._values.get(name, partial(self._first_found, name))

    def _first_found(self, name: str) -> Value | None:
        *others, last = self._evaluations
        for evaluation in others:
            try:
                return self._measure(name, evaluation)
            except InputError:
                continue
        return self._measure(name, last)

    def _measure(self, name: str, plant: Evaluation) -> Value | None:
        kind, _, block = name.removesuffix("]").partition("[")
        match kind:
            case "unavailability" | "availability":
                pair = self._pair(self._unavailability or plant.unavailability)
                return pair.up if kind == "availability" else pair.down
            case "unreliability" | "reliability":
                pair = self._pair(plant.unreliability)
                return pair.up if kind == "reliability" else pair.down
            case "lost_output" | "output":
                pair = self._pair(plant.lost_output)
                return _scaled(
                    pair.up if kind == "output" else pair.down, self._scenario.demand or 0
                )
            case "annual_downtime":
                return _scaled(self._known("unavailability"), HOURS_PER_YEAR)
            case "mtbf":
                return _ratio(Value(1.0, 0.0), self._known("failure_frequency")) or _INFINITE
            case "mean_down_time":
                return _ratio(self._known("unavailability"), self._known("failure_frequency"))
            case "units_down":
                return plant.block_means(self._numbers[block]).failed
            case "crew_utilization":
                return self._utilization(plant, block)
        return _DIRECT[kind](plant)

    def _pair(self, method: Callable[[], Complements]) -> Complements:
        return self._pairs.get(method, method)

    def _known(self, name: str) -> Value:
        value = self.get(name)
        assert value
        return value

    def _utilization(self, plant: Evaluation, name: str) -> Value:
        blocks = self._scenario.unit
        served = (
            [self._numbers[name]] if name else [n for n, b in enumerate(blocks) if shares_crews(b)]
        )
        crews = blocks[served[0]].crews or self._scenario.crews or 1
        busy = [plant.block_means(number).in_repair for number in served]
        return _scaled(Value(*map(math.fsum, zip(*busy, strict=True))), 1 / crews)


_INFINITE = Value(math.inf, 0.0)
_DIRECT: dict[str, Callable[[Evaluation], Value]] = {
    "failure_frequency": lambda plant: plant.failure_frequency(),
    "mttf": lambda plant: plant.mttf(),
    "point_unavailability": lambda plant: plant.point_unavailability(),
    "mean_unavailability": lambda plant: plant.mean_unavailability(),
    "failures": lambda plant: plant.failures(),
}


def reason_of(refusal: InputError) -> str:
    """Its cause as a clause, without the remedy."""
    reason = re.split(r"\. Estimate it|: check them", str(refusal))[0]
    return reason.removeprefix("the system is too large for the solver: ")


def _scaled(measure: Value, factor: float) -> Value:
    return Value(factor * measure.value, factor * measure.error)


def _ratio(above: Value, below: Value) -> Value | None:
    if not below.value:
        return None
    value = above.value / below.value
    least = max(below.value - below.error, below.value / 10)  # beyond that the error says it all
    return Value(value, (above.error + value * below.error) / least)
