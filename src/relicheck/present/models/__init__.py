"""The text and plots of each model, and the registry that imports them on first use."""

from typing import Any

from relicheck.present.contract import Presenter
from relicheck.scenarios.base import ScenarioT


def presenter_for(scenario: ScenarioT) -> Presenter[ScenarioT]:
    return _named(scenario.model)


def _named(model: str) -> Presenter[Any]:
    match model:
        case "load-sharing":
            from relicheck.present.models import load_sharing

            return load_sharing.PRESENTER
        case "redundancy":
            from relicheck.present.models import redundancy

            return redundancy.PRESENTER
        case "wear":
            from relicheck.present.models import wear

            return wear.PRESENTER
        case "inspection":
            from relicheck.present.models import inspection

            return inspection.PRESENTER
    raise LookupError(model)
