"""The public import path of the classes of a `system` scenario."""

from relicheck.scenarios.blocks import Block, ProofTest
from relicheck.scenarios.models.system import System
from relicheck.scenarios.repairable import Load
from relicheck.scenarios.structure import Gate

__all__ = ["Block", "Gate", "Load", "ProofTest", "System"]
