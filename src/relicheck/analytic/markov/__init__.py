"""Finite Markov chains.

- `lumping`: like phase-type clocks, counted by phase.
- `absorbing`: a sparse absorbing chain in continuous time, and its mean time to absorption.
- `transient`: its transient solution, the probability of absorption by a given time.
- `long_run`: recurrent classes, stationary distributions and rewards of a dense semi-Markov chain.
- `gth`, `krylov`: the direct and the iterative linear algebra under them.
"""
