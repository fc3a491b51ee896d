"""The presenter for repairable units that share a load."""

from relicheck.present.contract import Presenter
from relicheck.present.models.load_sharing.summary import ASSUMPTIONS, describe, unit

PRESENTER = Presenter(ASSUMPTIONS, unit, describe, f"{__name__}.plots")
