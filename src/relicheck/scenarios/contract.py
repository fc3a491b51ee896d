"""What a model declares about its scenarios, for the code that knows no model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

from relicheck.scenarios.base import ScenarioT
from relicheck.scenarios.spec import Spec

if TYPE_CHECKING:
    from relicheck.scenarios.repairable import Repairable

# A design, plan or policy as JSON data, in the form that `Scenario.with_decision` takes.
Decision = Mapping[str, Any]
# Another spelling that a file may use: the table, the key, and the JSON Schema of its value.
Spelling = tuple[type[Spec], str, Any]


class Assumption(NamedTuple):
    """A key of `reality` as `stress` explores it."""

    key: str
    # The assumption in a few words, and its breach with {} for the level.
    name: str
    breach: str
    # An illustrative level of breach, at which assumptions are ranked, and the worst one tried.
    typical: float
    worst: float
    # For a number of things, such as crews, of which fewer is worse. Other levels are shares.
    is_count: bool = False


COMMON_CAUSE = Assumption(
    "common_cause", "independent failures", "{} of failures have a common cause", 0.05, 1
)
REPAIR_KEEPS = Assumption(
    "repair_keeps", "repairs as good as new", "a repair leaves {} of the age", 0.25, 0.9
)


@dataclass(frozen=True)
class Definition(Generic[ScenarioT]):
    """A model's scenario class, and what its keys and measures mean."""

    scenario: type[ScenarioT]
    # The measures of the whole system. Every other one is of a part, and called `measure[part]`.
    system_measures: tuple[str, ...]
    assumptions: tuple[Assumption, ...] = ()
    # Those that `stress` studies unless others are named; None for all on which a verdict rests.
    headline: Callable[[ScenarioT], Sequence[str]] | None = None
    # What a scenario would need to have a measure that others of its model have, if it lacks it.
    lack: Callable[[ScenarioT, str], str | None] = lambda scenario, measure: None
    # The lists that may be given as a CSV or xlsx table, and the class of their entries.
    tables: Mapping[str, type[Spec]] = field(default_factory=dict)
    # Given the JSON Schemas of the scenario's own keys, what else a file may hold.
    spellings: Callable[[Mapping[str, Any]], Iterable[Spelling]] = lambda keys: ()
    # The scenario as blocks in a structure, if it is one, for the formats that hold such a thing.
    plant: "Callable[[ScenarioT], Repairable] | None" = None

    # What the field calls the model's decision.
    decision_noun: str = "design"
    # The keys of a decision that are choices, not facts about them such as what they cost.
    choice_keys: tuple[str, ...] = ()
    # The choices that a scenario carries out. There are none if it leaves nothing to decide.
    choices: Callable[[ScenarioT], Decision] = lambda scenario: {}
    # Whether a simulator can run a scenario as it stands, with no choice left to the solver.
    is_decided: Callable[[ScenarioT], bool] = lambda scenario: True
    # A few words for a decision that is a limit, such as never inspecting, and has no simulation.
    limit_in: Callable[[Decision], str | None] = lambda decision: None
    # A sentence on what the simulators leave out of a decided scenario, if anything.
    left_out: Callable[[ScenarioT], str | None] = lambda scenario: None

    def breaks_assumptions(self, scenario: ScenarioT) -> bool:
        levels = dict(scenario.reality)
        return any(levels[assumption.key] for assumption in self.assumptions)
