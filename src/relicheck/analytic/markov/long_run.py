"""The long run of a semi-Markov chain: recurrent classes, stationary distributions, gain and bias.

One state of each recurrent class is its reference state. With Q the transitions among all other
states, the fundamental matrix N = (I - Q)⁻¹ counts the visits before a reference state is next
reached. Everything follows from N: the stationary distribution of each class, the probability of
absorption into it, and the bias h that solves h = r - g τ + P h. Periodic chains need no care.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from relicheck.analytic.markov.gth import fundamental_matrix
from relicheck.arrays import Floats, Indices

MIN_EXIT_PROBABILITY = 1e-200  # added to every state's, so that no count of visits overflows
# A bias measured from a state this much rarer than another is a small difference of huge sums.
MAX_VISITS_PER_CYCLE = 100


class SemiMarkovChain:
    """A chain in which a step from state s lasts `durations[s]` on average."""

    def __init__(self, transitions: Floats, durations: Floats) -> None:
        self._transitions, self._durations = transitions, durations
        self._factorize(_reference_states(transitions))
        if self._visits.max() > MAX_VISITS_PER_CYCLE:
            self._factorize(self._visits.argmax(axis=1))

    def frequencies(self, start: int) -> Floats:
        """The expected steps from each state per unit of time, in the long run from `start`.

        Times the durations, this is the stationary distribution.
        """
        return np.asarray(self._absorption[start] @ self._frequencies)

    def gains(self, rewards: Floats) -> Floats:
        """The long-run reward per unit of time from each state."""
        return self._absorption @ (self._frequencies @ rewards)

    def bias(self, rewards: Floats) -> Floats:
        """What starting in each state earns beyond its gain. Its mean in each class is 0."""
        excess = rewards - self.gains(rewards) * self._durations
        bias = np.zeros(len(rewards))
        bias[self._others] = self._fundamental @ excess[self._others]
        return np.asarray(bias - self._absorption @ (self._visits @ bias / self._visits.sum(1)))

    def _factorize(self, references: Indices) -> None:
        """Find N, the visits per cycle by class and state, and absorption by state and class."""
        size, classes = len(self._transitions), np.arange(len(references))
        others = self._others = np.delete(np.arange(size), references)
        leaving = self._transitions[others]
        exits = leaving[:, references].sum(axis=1) + MIN_EXIT_PROBABILITY
        self._fundamental = fundamental_matrix(leaving[:, others], exits)
        self._visits = np.zeros((len(references), size))
        self._visits[classes, references] = 1
        self._visits[:, others] = self._transitions[references][:, others] @ self._fundamental
        self._frequencies = self._visits / (self._visits @ self._durations)[:, None]
        self._absorption = np.zeros((size, len(references)))
        self._absorption[references, classes] = 1
        self._absorption[others] = self._fundamental @ leaving[:, references]
        self._absorption[~self._absorption.any(axis=1)] = 1  # a row that has underflowed
        self._absorption /= self._absorption.sum(axis=1, keepdims=True)


def _reference_states(transitions: Floats) -> Indices:
    """A much-entered state of each recurrent class, which is a closed communicating class."""
    linked = transitions > 0
    entries = transitions.sum(axis=0)
    if (entered_from_all := linked.all(axis=0)).any():
        return np.array([np.argmax(entries * entered_from_all)])
    count, classes = csgraph.connected_components(csr_array(linked), connection="strong")
    leaves_class = (linked & (classes[:, None] != classes)).any(axis=1)
    recurrent = np.setdiff1d(np.arange(count), classes[leaves_class])
    return np.array([np.argmax(np.where(classes == label, entries, -1)) for label in recurrent])
