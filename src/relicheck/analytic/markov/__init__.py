"""Finite Markov chains.

- `ctmc`: any chain in continuous time, with jumps at the instants of a `timetable`.
- `propagation`, `stationary`: its distribution at many times, and in the limit.
- `regenerative`: the long run where one clock at a time has a general distribution.
- `lumping`: like phase-type clocks, counted by phase.
- `absorbing`: a sparse absorbing chain in continuous time, and its mean time to absorption.
- `transient`: its transient solution, the probability of absorption by a given time.
- `long_run`: recurrent classes, stationary distributions and rewards of a dense semi-Markov chain.
- `gth`, `krylov`: the direct and the iterative linear algebra under them.
"""
