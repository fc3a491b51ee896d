"""The text and plots of each model, and the registry that imports them on first use."""

from typing import Any

from relicheck.present.contract import Presenter
from relicheck.scenarios.base import ScenarioT


def presenter_for(scenario: ScenarioT) -> Presenter[ScenarioT]:
    PRESENTER: Presenter[Any]
    match scenario.model:
        case "load-sharing":
            from relicheck.present.models.load_sharing import PRESENTER
        case "redundancy":
            from relicheck.present.models.redundancy import PRESENTER
        case "wear":
            from relicheck.present.models.wear import PRESENTER
        case "inspection":
            from relicheck.present.models.inspection import PRESENTER
        case "replacement":
            from relicheck.present.models.replacement import PRESENTER
        case "system":
            from relicheck.present.models.system import PRESENTER
    return PRESENTER
