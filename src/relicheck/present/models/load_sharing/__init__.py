"""The presenter for repairable units that share a load."""

from relicheck.present.contract import ModelPlots, Presenter
from relicheck.present.models.load_sharing.summary import ASSUMPTIONS, describe, unit
from relicheck.scenarios.models.load_sharing import LoadSharing


def _plots() -> ModelPlots[LoadSharing]:
    from relicheck.present.models.load_sharing.plots import PLOTS

    return PLOTS


PRESENTER: Presenter[LoadSharing] = Presenter(ASSUMPTIONS, unit, describe, _plots)
