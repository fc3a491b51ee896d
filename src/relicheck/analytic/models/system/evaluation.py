"""What a method for the whole plant gives, and the helpers that its implementations share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from relicheck.analytic.contract import Value
from relicheck.analytic.fault_tree import DecisionDiagram
from relicheck.arrays import Floats


class Complements(NamedTuple):
    """The probabilities of being down and of being up, each with relative accuracy."""

    down: Value
    up: Value


def complements(values: Floats, errors: Floats) -> Complements:
    """From estimates of both. The smaller is the better known, and gives the other."""
    smaller = int(values[1] < values[0])
    value, error = min(max(float(values[smaller]), 0.0), 1.0), min(float(errors[smaller]), 1.0)
    pair = Value(value, error), Value(1 - value, error)
    return Complements(*(pair[::-1] if smaller else pair))


class Snapshot(NamedTuple):
    """The modules at the horizon, or else at instants whose weights average over the long run."""

    diagram: DecisionDiagram
    probabilities: Sequence[Floats]
    weights: Floats


class BlockMeans(NamedTuple):
    failed: Value
    in_repair: Value


# The names of the blocks of each module, by scope and method.
Methods = Mapping[tuple[str, str], Iterable[tuple[str, ...]]]
LONG_RUN, MISSION, FIRST_FAILURE = "long run", "mission", "first failure"


class Evaluation(Protocol):
    """Each method raises an `InputError` with the reason if its measure is out of reach."""

    @property
    def methods(self) -> Methods:
        """Those used so far."""

    @property
    def notes(self) -> Iterable[str]: ...

    def unavailability(self) -> Complements: ...

    def failure_frequency(self) -> Value: ...

    def lost_output(self) -> Complements:
        """And the output, as shares of the demand."""

    def block_means(self, block: int) -> BlockMeans: ...

    def point_unavailability(self) -> Value: ...

    def mean_unavailability(self) -> Value: ...

    def failures(self) -> Value: ...

    def unreliability(self) -> Complements: ...

    def mttf(self) -> Value: ...

    def snapshot(self) -> Snapshot: ...

    def curves(self) -> tuple[Floats, Mapping[str, Floats]]:
        """Times in the mission, or in a period of the steady state, and measures at them."""
