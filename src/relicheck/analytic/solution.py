"""What a solver is asked, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Method = Literal["precise", "published"]
# Rows of plain JSON values, all with the same keys.
Table = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Request:
    method: Method = "precise"
    # The relative error that the caller can live with. A solver may do better where that is cheap.
    accuracy: float = 1e-4
    # The measures that will be read; None means all. A solver may skip the work for the others.
    measures: frozenset[str] | None = None
    # Whether to work out the tables too: curves, rankings, frontiers and comparisons.
    tables: bool = True

    def wants(self, measure: str) -> bool:
        return self.measures is None or measure in self.measures


class Value(NamedTuple):
    """A number and an estimate of its absolute numerical error.

    Under `published` that is the error of the computation, not of the paper's approximation.
    """

    value: float
    error: float


@dataclass(frozen=True)
class Solution:
    measures: Mapping[str, Value]
    # Plain JSON data, in the form that the scenario's `with_decision` takes.
    decision: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    # Whole sentences on what limits this answer: a search limit, a condition that does not hold.
    notes: tuple[str, ...] = ()
    converged: bool = True


class Objective(NamedTuple):
    """What a decision is worth under the scenario's goal, given values of its measures."""

    name: str
    value: float
    larger_is_better: bool
    # False where the measures break a constraint of the goal, such as a least output.
    feasible: bool = True
