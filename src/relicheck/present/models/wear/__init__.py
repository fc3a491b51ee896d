"""The presenter for condition-based maintenance of subsystems that wear."""

from relicheck.present.contract import ModelPlots, Presenter
from relicheck.present.models.wear.summary import ASSUMPTIONS, describe, unit
from relicheck.scenarios.models.wear import Wear


def _plots() -> ModelPlots[Wear]:
    from relicheck.present.models.wear.plots import PLOTS

    return PLOTS


PRESENTER: Presenter[Wear] = Presenter(ASSUMPTIONS, unit, describe, _plots)
