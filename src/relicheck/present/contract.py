"""The contract of a model's presenter, and of the provider that computes for its plots."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Protocol

from relicheck.analytic.contract import Solution, Table
from relicheck.compare.findings import Estimate, Findings
from relicheck.compare.settings import Settings
from relicheck.present.blocks import Block
from relicheck.scenarios.base import ScenarioT
from relicheck.simulate.trace import Event

if TYPE_CHECKING:
    from relicheck.analytic.repairable.state_graph import StateGraph
    from relicheck.present.plots.panel import Panel

# Variants of a scenario, each as the keys that are changed and their values.
Changes = Sequence[Mapping[str, Any]]


class PlotProvider(Protocol):
    """What a plot may ask for beyond its result, since `present` neither solves nor simulates.

    Attributes
    ----------
    settings
        The result's seed, method and confidence, from which all the answers follow.
    can_simulate
        False for a reopened result, whose provider declines `history` and `estimates`.
    """

    settings: Settings
    can_simulate: bool

    def history(self) -> list[Event]:
        """One history from the SimPy model."""

    def estimates(self, changes: Changes, names: Sequence[str]) -> list[dict[str, Estimate]]:
        """The named measures from a small simulation of each variant."""

    def values(self, changes: Changes, name: str) -> list[float | None]:
        """The solver's value of a measure in each variant; None where that is invalid."""

    def tables_of_optimum(self) -> Mapping[str, Table]:
        """The tables that `optimize` gives for the scenario."""

    def state_graph(self) -> "StateGraph":
        """The solver's graph of states and events."""


@dataclass(frozen=True)
class PlotContext(Generic[ScenarioT]):
    """All that a model's plot draws from. `given` is the scenario as the user gave it."""

    findings: Findings
    given: ScenarioT
    provider: PlotProvider

    @cached_property
    def scenario(self) -> ScenarioT:
        """The scenario that the measures are of: the given one with the result's decision."""
        return self.given.with_decision(self.findings.decision)

    @property
    def is_solved(self) -> bool:
        """Where a result did without the solver, so do its plots: the solver may not cope."""
        return any(measure.analytic is not None for measure in self.findings.measures.values())


@dataclass(frozen=True)
class ModelPlot(Generic[ScenarioT]):
    """One of a model's plots. It is left out unless it `applies` and its history can be had."""

    draw: "Callable[[PlotContext[ScenarioT], Panel], None]"
    applies: Callable[[PlotContext[ScenarioT]], bool] = lambda context: True
    needs_history: bool = False


# By kind, the most important first.
ModelPlots = Mapping[str, ModelPlot[ScenarioT]]


@dataclass(frozen=True)
class Presenter(Generic[ScenarioT]):
    """How a model's results are shown.

    Attributes
    ----------
    assumptions
        The model's assumptions, as sentences for the report.
    unit
        Gives the unit of a measure, or "".
    describe
        Gives the model's own tables and sentences.
    plots
        Gives its own plots. Matplotlib is imported only by this call.
    """

    assumptions: Sequence[str]
    unit: Callable[[ScenarioT, str], str]
    describe: Callable[[ScenarioT, Solution], Iterable[Block]]
    plots: Callable[[], ModelPlots[ScenarioT]] = dict
