"""Statistical comparison of analytic values with Monte Carlo estimates.

`studies` calls the solver and asks the simulators for their experiments. `planning` makes pilot
runs and fixes the looks, `sampling` grows the samples, `intervals` turns them into confidence
intervals, `sequential` tests each look by the rule in `verdict`, and `judging` collects the
outcome as `findings`. `stress` builds its sensitivity analyses on these.
"""
