"""Units that fail, queue for a crew and are repaired, with standby, tests and common cause.

- `first_failure`, `module_chain`: what models call, up to the first failure and past it.
- `system`, `blocks`: a plant in the solvers' terms, and what can happen within one block.
- `state_graph`, `state_count`: its reachable states and events, and quick bounds on their number.
- `phase_space`, `expansion`: the graph as a Markov chain, given phase types for its times.
- `ages`: the ages at which those must be accurate.
- `kinetic_tree`, `controls`: approximations that tell what the misfit of those phase types does.
- `long_run`: insensitivity and the embedded chain, which need no phases.
- `fixed_events`, `deterministic_path`: exact answers while only fixed times can expire.
- `coxian_chain`: a true Markov chain for export to model checkers.
"""
