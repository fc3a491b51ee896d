"""The public import path of the classes of a `wear` scenario."""

from relicheck.scenarios.models.wear import Action, GradedAction, GradedSubsystem, Subsystem, Wear

__all__ = ["Action", "GradedAction", "GradedSubsystem", "Subsystem", "Wear"]
