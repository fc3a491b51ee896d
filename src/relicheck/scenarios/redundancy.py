"""The public import path of the classes of a `redundancy` scenario."""

from relicheck.scenarios.models.redundancy import Element, Option, Redundancy, State

__all__ = ["Element", "Option", "Redundancy", "State"]
