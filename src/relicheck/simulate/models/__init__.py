"""The simulators of each model, and the registry that imports them on first use."""

from typing import Any

from relicheck.scenarios.base import ScenarioT
from relicheck.simulate.contract import Simulator


def simulator_for(scenario: ScenarioT) -> Simulator[ScenarioT]:
    return _named(scenario.model)


def _named(model: str) -> Simulator[Any]:
    match model:
        case "load-sharing":
            from relicheck.simulate.models import load_sharing

            return load_sharing.SIMULATOR
        case "redundancy":
            from relicheck.simulate.models import redundancy

            return redundancy.SIMULATOR
        case "wear":
            from relicheck.simulate.models import wear

            return wear.SIMULATOR
        case "inspection":
            from relicheck.simulate.models import inspection

            return inspection.SIMULATOR
    raise LookupError(model)
