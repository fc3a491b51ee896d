"""The expected output of a plant with redundant units, and the best number of each."""

from relicheck.analytic.redundancy.measures import solve

__all__ = ["solve"]
