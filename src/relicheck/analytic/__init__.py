"""From a scenario to numbers and best decisions, each number with its numerical error.

`models` has the solver of each model, which keeps to `contract`. The other modules are the methods
that they are built from, and `safety_factors` lists the empirical factors in their stated errors.
Nothing here may import `simulate`.
"""
