"""Realistic modelling mistakes, each planted on one side of a verdict, by model."""

from support.planted_mistakes import inspection, load_sharing, redundancy, wear

MISTAKES = {
    "load-sharing": load_sharing.MISTAKES,
    "redundancy": redundancy.MISTAKES,
    "wear": wear.MISTAKES,
    "inspection": inspection.MISTAKES,
}
