"""The presenter for periodic inspection of items with hidden failures."""

from relicheck.present.contract import ModelPlots, Presenter
from relicheck.present.models.inspection.summary import ASSUMPTIONS, describe, unit
from relicheck.scenarios.models.inspection import Inspection


def _plots() -> ModelPlots[Inspection]:
    from relicheck.present.models.inspection.plots import PLOTS

    return PLOTS


PRESENTER: Presenter[Inspection] = Presenter(ASSUMPTIONS, unit, describe, _plots)
