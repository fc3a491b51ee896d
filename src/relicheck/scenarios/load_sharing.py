"""The public import path of the classes of a `load-sharing` scenario."""

from relicheck.scenarios.models.load_sharing import LoadSharing
from relicheck.scenarios.repairable import Load
from relicheck.scenarios.structure import Gate, Unit

__all__ = ["Gate", "Load", "LoadSharing", "Unit"]
