"""From a scenario to samples: SimPy processes, their compiled twins, and the runner of batches.

A model's module here has `experiments(scenario, engine, measures)` and `trace(scenario, rng)`.
The scenario that they get has every decision made and `reality.set` applied. Nothing here may
import `analytic`, or use a value that a solver worked out.
"""
