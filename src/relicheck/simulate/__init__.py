"""Monte Carlo simulation: from a scenario to samples.

Every model has SimPy processes, which define it, and a compiled twin. Both are in `models`, and
are built from a core that knows no model:

- `contract`, `experiment`, `tally`: what a simulator offers, and the running moments of its runs;
- `distributions`: random variates, moments and hazards;
- `steady_state`: regenerative cycles, warm-up and stationary start;
- `fault_tree`, `fault_tree_kernel`: the structure function and minimal cut sets;
- `event_calendar`, `crew_queue`: the future event list and the repair queue of a kernel;
- `trace`: one history, event by event;
- `replay`, `histories`: both engines on the same random numbers, and their first difference;
- `event_log`, `coupling`, `acceleration`: a kernel's events, its draws for SimPy, short lives;
- `safety_factors`: the constants that guard against bias, with their evidence;
- `custom`: a user's own simulator or samples;
- `execution`, `compilation`: seeded parallel batches with checkpoints, and Numba.

Nothing here may import `analytic`, or use a value that a solver worked out.
"""
