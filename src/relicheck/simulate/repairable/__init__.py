"""Discrete-event simulation of a repairable plant, for `system` and `load-sharing` alike.

`processes` is the SimPy model and the definition, `kernel` its compiled twin, and `pairing` replays
one against the other. `experiments` has the plain estimators, and `rare` those for rare events.
"""
