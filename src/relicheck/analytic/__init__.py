"""From a scenario to numbers and best decisions, each number with its numerical error.

A model's module here has `solve(scenario, request)`, and `optimize(scenario, request)` if there is
something to decide. Both return a `Solution`. Nothing here may import `simulate`.
"""
