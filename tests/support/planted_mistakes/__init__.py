"""Realistic modelling mistakes, each planted on one side of a verdict, by model.

`MUTANTS` are mistakes in the code of one engine, for a replay to find.
"""

from support.planted_mistakes import inspection, load_sharing, redundancy, wear
from support.planted_mistakes.mutants import MUTANTS

__all__ = ["MISTAKES", "MUTANTS"]

MISTAKES = {
    "load-sharing": load_sharing.MISTAKES,
    "redundancy": redundancy.MISTAKES,
    "wear": wear.MISTAKES,
    "inspection": inspection.MISTAKES,
}
