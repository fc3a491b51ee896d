"""The contract of a model's solver: what it is asked, and what it answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple

from relicheck.scenarios.base import ScenarioT
from relicheck.scenarios.contract import Decision
from relicheck.scenarios.errors import InputError

if TYPE_CHECKING:
    from relicheck.analytic.fault_tree import FaultTree
    from relicheck.analytic.repairable.coxian_chain import CoxianChain
    from relicheck.analytic.repairable.state_graph import StateGraph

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
    decision: Decision = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    # Whole sentences on what limits this answer: a search limit, a condition that does not hold.
    notes: tuple[str, ...] = ()
    converged: bool = True
    # The measures that no method reaches, each with the reason as a clause without a full stop.
    unsolved: Mapping[str, str] = field(default_factory=dict)
    # The number of minimal cut sets, where a model counts them.
    minimal_cut_sets: int | None = None


class Objective(NamedTuple):
    """What a decision is worth under the scenario's goal, given values of its measures."""

    name: str
    value: float
    larger_is_better: bool
    # False where the measures break a constraint of the goal, such as a least output.
    feasible: bool = True


@dataclass(frozen=True)
class Optimizer(Generic[ScenarioT]):
    """What a model with a decision adds to its solver."""

    # The best decision, and the measures under it.
    optimize: Callable[[ScenarioT, Request], Solution]
    objective: Callable[[ScenarioT, Decision, Mapping[str, float]], Objective]
    # The decisions near the scenario's own, by label, which give lower bounds on its regret.
    alternatives: Callable[[ScenarioT], Mapping[str, Decision]]
    # A scenario without `[reality]` that behaves as the given one does, if one is known.
    equivalent: Callable[[ScenarioT], ScenarioT | None] = lambda world: None
    # Whether it takes so little that `stress` may run it for every draw of the uncertain inputs.
    is_quick: bool = False


@dataclass(frozen=True)
class Exporter(Generic[ScenarioT]):
    """What a solver works from, as data for drawings and for other tools."""

    fault_tree: "Callable[[ScenarioT], FaultTree]"
    state_graph: "Callable[[ScenarioT], StateGraph]"
    chain: "Callable[[ScenarioT, Method], CoxianChain]"


@dataclass(frozen=True)
class Solver(Generic[ScenarioT]):
    """A model's mathematics. If a scenario leaves a choice open, `solve` gives a decision too."""

    solve: Callable[[ScenarioT, Request], Solution]
    optimizer: Optimizer[ScenarioT] | None = None
    exporter: Exporter[ScenarioT] | None = None


def too_large(size: str) -> InputError:
    """The refusal of a system whose graph, chain or cut sets exceed a limit."""
    return InputError(
        f"the system is too large for the solver: {size}. Estimate it with `relicheck simulate`, "
        "or check a number with `relicheck verify --claim NAME=VALUE`; neither needs a chain. "
        "Like units written as one [[unit]] with a count make the chain much smaller"
    )
