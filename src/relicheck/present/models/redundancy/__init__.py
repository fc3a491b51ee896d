"""The presenter for redundancy allocation in a plant of repairable units."""

from relicheck.present.contract import Presenter
from relicheck.present.models.redundancy.summary import ASSUMPTIONS, describe, unit

PRESENTER = Presenter(ASSUMPTIONS, unit, describe, f"{__name__}.plots")
