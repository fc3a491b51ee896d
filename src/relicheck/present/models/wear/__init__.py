"""The presenter for condition-based maintenance of subsystems that wear."""

from relicheck.present.contract import Presenter
from relicheck.present.models.wear.summary import ASSUMPTIONS, describe, unit

PRESENTER = Presenter(ASSUMPTIONS, unit, describe, f"{__name__}.plots")
