"""State-space truncation, for a plant whose queue for the shared crews has too many orders.

No unit fails while a given number are down. If each level of failed units has at most half the
probability of the one before, with the ratio r at the last, then the last level is wrong by less
than itself, and all that lie beyond it hold r / (1 - r) times as much. Both count as error. The
second is put on the state with every unit down, which is the worst case in a coherent system.
"""

from collections.abc import Sequence

import numpy as np

from relicheck.analytic.contract import too_large
from relicheck.analytic.modules import Bounded, Module, Profile
from relicheck.analytic.repairable.module_chain import ChainModule, solve_module
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.repairable import Repairable

MIN_DEPTH = 2
MAX_RATIO = 0.5
_QUEUES = "the blocks that share crews can queue in too many ways"


class TruncatedModule:
    """A `SolvedModule`, from the chain that ends at `depth` failed units."""

    def __init__(self, chain: ChainModule, depth: int, counts: Indices) -> None:
        self.chain, self._depth, self._counts = chain, depth, counts
        blocks, outcomes, moves = chain.module
        self._levels = outcomes.sum(axis=1)
        beyond = [self._levels.argmin(), len(outcomes)]
        self.module = Module(blocks, np.vstack([outcomes, counts]), np.vstack([moves, beyond]))

    @property
    def method(self) -> str:
        return f"{self.chain.method}, truncated at {self._depth} failed units"

    def from_new(self, times: Floats) -> Bounded:
        return self._widened(*self.chain.from_new(times))

    def long_run(self, times: Floats) -> Bounded:
        return self._widened(*self.chain.long_run(times))

    def _widened(self, value: Profile, error: Profile) -> Bounded:
        is_last = self._levels >= self._depth
        last = value.probabilities[is_last].sum(axis=0)
        before = value.probabilities[self._levels == self._depth - 1].sum(axis=0)
        if np.any(last > MAX_RATIO * before):
            raise too_large(f"{_QUEUES}, and are too often waiting to leave long queues out")
        beyond = np.divide(last**2, before - last, out=np.zeros_like(last), where=last > 0)
        # The failures that are held back at the last level are missed at every other.
        by_outcome = np.maximum(is_last[:, None], last)
        by_move = by_outcome[self.chain.module.moves].max(axis=1)
        repairing = value.probabilities[is_last].T @ self.chain.module.outcomes[is_last]
        nothing = np.zeros_like(last)
        return Bounded(
            Profile(
                np.vstack([value.probabilities, nothing]),
                np.vstack([value.flows, nothing]),
                value.in_repair,
            ),
            Profile(
                np.vstack([error.probabilities + by_outcome * value.probabilities, beyond]),
                np.vstack([error.flows + by_move * value.flows, last * value.flows.sum(axis=0)]),
                error.in_repair + last * value.in_repair + repairing.T,
            ),
        )


def truncated_module(plant: Repairable, blocks: Sequence[int], accuracy: float) -> TruncatedModule:
    """At the greatest depth that has room. These blocks must be all that share the crews."""
    counts, found = np.array([plant.unit[block].count for block in blocks]), None
    is_coherent = all(gate.type not in ("not", "xor") for gate in plant.gate)
    if is_coherent and not any(plant.unit[block].probability for block in blocks):
        for depth in range(MIN_DEPTH, counts.sum()):
            try:
                chain = solve_module(plant, blocks, accuracy, max_down=depth)
            except InputError:
                break
            found = TruncatedModule(chain, depth, counts)
    if found is None:
        raise too_large(_QUEUES)
    return found
