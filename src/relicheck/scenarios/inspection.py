"""The public import path of the classes of a `inspection` scenario."""

from relicheck.scenarios.models.inspection import Inspection, Line, Object

__all__ = ["Inspection", "Line", "Object"]
