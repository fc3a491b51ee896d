"""The simulators of each model, and the registry that imports them on first use."""

from typing import Any

from relicheck.scenarios.base import ScenarioT
from relicheck.simulate.contract import Simulator


def simulator_for(scenario: ScenarioT) -> Simulator[ScenarioT]:
    SIMULATOR: Simulator[Any]
    match scenario.model:
        case "load-sharing":
            from relicheck.simulate.models.load_sharing import SIMULATOR
        case "system":
            from relicheck.simulate.models.system import SIMULATOR
        case "redundancy":
            from relicheck.simulate.models.redundancy import SIMULATOR
        case "wear":
            from relicheck.simulate.models.wear import SIMULATOR
        case "inspection":
            from relicheck.simulate.models.inspection import SIMULATOR
        case "replacement":
            from relicheck.simulate.models.replacement import SIMULATOR
    return SIMULATOR
