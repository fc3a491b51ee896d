"""What a model is: frozen, validated descriptions, and the reading of users' files.

This layer holds data and no model mathematics, because both the solvers and the simulators import
it: a mistake made here would be common to both and would pass every comparison.

Each model's classes are under `models`. The modules `laws`, `load_sharing`, `redundancy`, `wear`
and `inspection` only re-export the public ones.
"""
