"""Units that fail, queue for a crew and are repaired, up to the first failure of their system.

- `state_graph`: the system, and its reachable states and events.
- `expansion`: the graph as a Markov chain, given phase types for the lives and repair times.
- `ages`: the ages at which those must be accurate.
- `kinetic_tree`, `controls`: approximations that tell what the misfit of those phase types does.
- `deterministic_path`: exact answers while only fixed times can expire.
- `coxian_chain`: a true Markov chain for export to model checkers.
"""
