"""Fault trees and block diagrams: the structure function, and minimal cut sets."""

from relicheck.analytic.fault_tree.incidence import contained_cut_sets, cut_set_incidence
from relicheck.analytic.fault_tree.tree import Down, FaultTree

__all__ = ["Down", "FaultTree", "contained_cut_sets", "cut_set_incidence"]
