"""The long run of a Markov chain whose steps take time, with any number of recurrent classes.

One state of each recurrent class is its home. With Q the transitions among all other states,
N = (I - Q)⁻¹ counts the visits before the next homecoming, and everything follows from N: the
stationary law of each class, the chance of ending in it, and the bias h that solves
h = r - g τ + P h. Periodic chains need no special care.
"""

import contextlib

import numpy as np
from scipy.sparse import csgraph, csr_array

from relicheck.arrays import Floats, Indices

# Ordinary elimination loses about as many digits as there are in the number of jumps to get home.
MOST_JUMPS = 1e5
# A leak from every state, which keeps the counts of visits from overflowing.
LEAK = 1e-200


class Chain:
    """A chain in which a step from state s lasts `durations[s]` on average."""

    def __init__(self, transitions: Floats, durations: Floats) -> None:
        self._transitions, self._durations = transitions, durations
        homes = _homes(transitions)
        self._settle(homes)
        if self._visits.max() > 100:
            # A bias measured from a rare state is a small difference of huge sums.
            self._settle(self._visits.argmax(axis=1))

    def frequencies(self, start: int) -> Floats:
        """The expected steps from each state per unit of time, in the long run from `start`."""
        return np.asarray(self._endings[start] @ self._frequencies)

    def gains(self, rewards: Floats) -> Floats:
        """The long-run reward per unit of time from each state."""
        return self._endings @ (self._frequencies @ rewards)

    def bias(self, rewards: Floats) -> Floats:
        """What starting in each state earns beyond its gain. Its mean in each class is 0."""
        excess = rewards - self.gains(rewards) * self._durations
        bias = np.zeros(len(rewards))
        bias[self._away] = self._fundamental @ excess[self._away]
        return np.asarray(bias - self._endings @ (self._visits @ bias / self._visits.sum(axis=1)))

    def _settle(self, homes: Indices) -> None:
        size, classes = len(self._transitions), np.arange(len(homes))
        away = self._away = np.delete(np.arange(size), homes)
        leaving = self._transitions[away]
        self._fundamental = _fundamental(leaving[:, away], leaving[:, homes].sum(axis=1) + LEAK)
        self._visits = np.zeros((len(homes), size))
        self._visits[classes, homes] = 1
        self._visits[:, away] = self._transitions[homes][:, away] @ self._fundamental
        self._frequencies = self._visits / (self._visits @ self._durations)[:, None]
        self._endings = np.zeros((size, len(homes)))
        self._endings[homes, classes] = 1
        self._endings[away] = self._fundamental @ leaving[:, homes]
        self._endings[~self._endings.any(axis=1)] = 1
        self._endings /= self._endings.sum(axis=1, keepdims=True)


def _homes(transitions: Floats) -> Indices:
    """A much-entered state of each recurrent class."""
    linked = transitions > 0
    entries = transitions.sum(axis=0)
    if (common := linked.all(axis=0)).any():
        return np.array([np.argmax(entries * common)])
    count, labels = csgraph.connected_components(csr_array(linked), connection="strong")
    leaks = (linked & (labels[:, None] != labels)).any(axis=1)
    closed = np.setdiff1d(np.arange(count), labels[leaks])
    return np.array([np.argmax(np.where(labels == label, entries, -1)) for label in closed])


def _fundamental(moves: Floats, exits: Floats) -> Floats:
    """(I - moves)⁻¹, where each row of `moves` falls short of 1 by its entry in `exits`.

    Where leaving is rare, one half of the states is eliminated at a time with sums and products
    alone, as in the method of Grassmann, Taksar and Heyman, so that no digits cancel.
    """
    size = len(exits)
    if size <= 1:
        return np.diag(1 / exits)
    jumps = moves.copy()
    np.fill_diagonal(jumps, 0)
    outflow = jumps.sum(axis=1) + exits
    with contextlib.suppress(np.linalg.LinAlgError):
        counts = np.linalg.inv(np.eye(size) - jumps / outflow[:, None])
        if np.abs(counts).sum(axis=1).max() < MOST_JUMPS:
            return np.asarray(np.maximum(counts, 0) / outflow)
    a, b = slice(size // 2), slice(size // 2, size)
    first = _fundamental(moves[a, a], exits[a] + moves[a, b].sum(axis=1))
    across, back = first @ moves[a, b], moves[b, a] @ first
    second = _fundamental(moves[b, b] + back @ moves[a, b], exits[b] + back @ exits[a])
    corner = second @ back
    return np.block([[first + across @ corner, across @ second], [corner, second]])
