"""Fault trees and block diagrams: the structure function, and its exact analysis.

- `gates`, `tree`, `block_diagram`: any structure as gates.
- `formula`, `decomposition`: preprocessing, and the independent subtrees.
- `ordering`, `bdd`, `zbdd`, `nodes`: their decision diagrams, by OxiDD, within `limits`.
- `branching`, `layers`, `subtree`: the diagrams as arrays, over multi-state modules.
- `top_event`, `importance`, `cut_sets`, `incidence`: what is read from them.
"""

from relicheck.analytic.fault_tree.cut_sets import CutSet, CutSets
from relicheck.analytic.fault_tree.gates import Down
from relicheck.analytic.fault_tree.importance import Importance, importance_of
from relicheck.analytic.fault_tree.incidence import contained_cut_sets, cut_set_incidence
from relicheck.analytic.fault_tree.limits import DiagramTooLarge
from relicheck.analytic.fault_tree.top_event import Curve, DecisionDiagram
from relicheck.analytic.fault_tree.tree import FaultTree

__all__ = [
    "Curve",
    "CutSet",
    "CutSets",
    "DecisionDiagram",
    "DiagramTooLarge",
    "Down",
    "FaultTree",
    "Importance",
    "contained_cut_sets",
    "cut_set_incidence",
    "importance_of",
]
