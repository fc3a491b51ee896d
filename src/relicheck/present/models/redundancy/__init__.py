"""The presenter for redundancy allocation in a plant of repairable units."""

from relicheck.present.contract import ModelPlots, Presenter
from relicheck.present.models.redundancy.summary import ASSUMPTIONS, describe, unit
from relicheck.scenarios.models.redundancy import Redundancy


def _plots() -> ModelPlots[Redundancy]:
    from relicheck.present.models.redundancy.plots import PLOTS

    return PLOTS


PRESENTER: Presenter[Redundancy] = Presenter(ASSUMPTIONS, unit, describe, _plots)
