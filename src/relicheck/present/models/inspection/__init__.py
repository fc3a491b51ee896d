"""The presenter for periodic inspection of items with hidden failures."""

from relicheck.present.contract import Presenter
from relicheck.present.models.inspection.summary import ASSUMPTIONS, describe, unit

PRESENTER = Presenter(ASSUMPTIONS, unit, describe, f"{__name__}.plots")
