"""The public import path of the classes of a `replacement` scenario."""

from relicheck.scenarios.models.replacement import Part, Replacement

__all__ = ["Part", "Replacement"]
