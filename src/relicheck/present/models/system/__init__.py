"""The presenter for any repairable system."""

from relicheck.present.contract import ModelPlots, Presenter
from relicheck.present.models.system.summary import ASSUMPTIONS, describe, unit
from relicheck.scenarios.models.system import System


def _plots() -> ModelPlots[System]:
    from relicheck.present.models.system.plots import PLOTS

    return PLOTS


PRESENTER: Presenter[System] = Presenter(ASSUMPTIONS, unit, describe, _plots)
