"""Relative value iteration, whose every sweep bounds the best gain.

For any values v, the least and the greatest entry of max_a (r + P v - v) / τ enclose the best gain
per unit of time. A sweep adds that vector to v, times the shortest τ (Schweitzer's transformation
of a semi-Markov process) and times a damping factor, without which the bounds of a periodic chain
would never meet. Where the best gain depends on the starting state they do not meet either way.
"""

from typing import NamedTuple

import numpy as np

from relicheck.analytic.mdp.process import DecisionProcess
from relicheck.arrays import Floats, Indices

DAMPING = 0.9  # below 1 to make every chain aperiodic, and near it to lose little speed


class Sweep(NamedTuple):
    """Values relative to the first state, and a policy whose gain is within the bounds too."""

    values: Floats
    policy: Indices
    low: float
    high: float


def sweep(process: DecisionProcess, values: Floats, times: int, accuracy: float = 0) -> Sweep:
    """So many sweeps from these values, or fewer if the bounds are as close as `accuracy` asks."""
    step = DAMPING * process.durations[np.isfinite(process.rewards)].min()
    transitions = process.transitions.reshape(-1, len(values))
    for _ in range(times):
        expected = (transitions @ values).reshape(process.rewards.shape)
        rates = (process.rewards + expected - values[:, None]) / process.durations
        best = rates.max(axis=1)
        values = values + step * (best - best[0])
        low, high = float(best.min()), float(best.max())
        if are_close(low, high, accuracy):
            break
    return Sweep(values, rates.argmax(axis=1), low, high)


def are_close(low: float, high: float, accuracy: float) -> bool:
    return high - low <= accuracy * max(abs(low), abs(high))
