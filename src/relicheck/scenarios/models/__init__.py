"""The scenarios of each model, and the registry through which other code reaches them.

Each layer has such a registry. It imports a model on first use, so no command pays for the others.
"""

from typing import Any

from relicheck.scenarios.base import Scenario, ScenarioT
from relicheck.scenarios.contract import Decision, Definition

MODELS = ("load-sharing", "redundancy", "wear", "inspection")


def definition_named(model: str) -> Definition[Any]:
    match model:
        case "load-sharing":
            from relicheck.scenarios.models import load_sharing

            return load_sharing.DEFINITION
        case "redundancy":
            from relicheck.scenarios.models import redundancy

            return redundancy.DEFINITION
        case "wear":
            from relicheck.scenarios.models import wear

            return wear.DEFINITION
        case "inspection":
            from relicheck.scenarios.models import inspection

            return inspection.DEFINITION
    raise LookupError(model)


def definition_of(scenario: ScenarioT) -> Definition[ScenarioT]:
    return definition_named(scenario.model)


def choices_in(scenario: Scenario) -> Decision:
    return definition_of(scenario).choices(scenario)


def is_decided(scenario: Scenario) -> bool:
    return definition_of(scenario).is_decided(scenario)


def is_of_part(scenario: Scenario | None, measure: str) -> bool:
    """Whether a measure is of one part or cut set. None of a user's own model is."""
    return scenario is not None and measure not in definition_of(scenario).system_measures
