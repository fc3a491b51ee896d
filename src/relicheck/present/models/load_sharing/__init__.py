"""The presenter for repairable units that share a load."""

from collections.abc import Mapping

from relicheck.present.contract import Export, ModelPlots, Presenter
from relicheck.present.models.load_sharing.summary import ASSUMPTIONS, describe, unit
from relicheck.scenarios.models.load_sharing import LoadSharing


def _plots() -> ModelPlots[LoadSharing]:
    from relicheck.present.models.load_sharing.plots import PLOTS

    return PLOTS


def _exports() -> Mapping[str, Export[LoadSharing]]:
    from relicheck.present.models.load_sharing.export import EXPORTS

    return EXPORTS


PRESENTER: Presenter[LoadSharing] = Presenter(ASSUMPTIONS, unit, describe, _plots, _exports)
