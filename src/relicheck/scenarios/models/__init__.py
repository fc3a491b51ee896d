"""The scenarios of each model, and the registry through which other code reaches them.

Each layer has such a registry. It imports a model on first use, so no command pays for the others.
"""

from typing import Any

from relicheck.scenarios.base import Scenario, ScenarioT
from relicheck.scenarios.contract import Decision, Definition

MODELS = ("load-sharing", "redundancy", "wear", "inspection", "system", "replacement")


def definition_named(model: str) -> Definition[Any]:
    DEFINITION: Definition[Any]
    match model:
        case "load-sharing":
            from relicheck.scenarios.models.load_sharing import DEFINITION
        case "redundancy":
            from relicheck.scenarios.models.redundancy import DEFINITION
        case "wear":
            from relicheck.scenarios.models.wear import DEFINITION
        case "inspection":
            from relicheck.scenarios.models.inspection import DEFINITION
        case "system":
            from relicheck.scenarios.models.system import DEFINITION
        case "replacement":
            from relicheck.scenarios.models.replacement import DEFINITION
    return DEFINITION


def definition_of(scenario: ScenarioT) -> Definition[ScenarioT]:
    return definition_named(scenario.model)


def choices_in(scenario: Scenario) -> Decision:
    return definition_of(scenario).choices(scenario)


def is_decided(scenario: Scenario) -> bool:
    return definition_of(scenario).is_decided(scenario)


def is_of_part(scenario: Scenario | None, measure: str) -> bool:
    """Whether a measure is of one part or cut set.

    A user's own model has no definition, and declares it by the spelling `measure[part]`.
    """
    if scenario is None:
        return "[" in measure
    return measure not in definition_of(scenario).system_measures
