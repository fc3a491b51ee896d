"""The presenter for preventive replacement."""

from relicheck.present.contract import ModelPlots, Presenter
from relicheck.present.models.replacement.summary import ASSUMPTIONS, describe, unit
from relicheck.scenarios.models.replacement import Replacement


def _plots() -> ModelPlots[Replacement]:
    from relicheck.present.models.replacement.plots import PLOTS

    return PLOTS


PRESENTER: Presenter[Replacement] = Presenter(ASSUMPTIONS, unit, describe, _plots)
