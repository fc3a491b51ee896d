"""Like clocks lumped together: only how many of them are in each phase is remembered.

With n phases, let m_j clocks be in phase j or later. The rank Σ_{j≥1} C(m_j + n - 1 - j, n - j)
numbers the arrangements of k clocks from 0 to C(k + n - 1, k) - 1. It does not depend on k, and it
rises whenever a clock moves to a later phase.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy import sparse, special

from relicheck.analytic.phase_type import PhaseType
from relicheck.arrays import Indices, Numbers


def arrangements(clocks: int, phases: int) -> int:
    return math.comb(clocks + phases - 1, clocks)


def runs(lengths: Indices) -> tuple[Indices, Indices]:
    """For runs of these lengths laid end to end: each item's run, and its place in that run."""
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return owners, np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[owners]


class Pool:
    """The transitions of a pool, as matrices from row `first[clocks] + rank` to the new rank."""

    def __init__(self, law: PhaseType, sizes: Iterable[int]) -> None:
        self._law = law
        clocks = np.array(sorted(set(sizes)))
        most = int(clocks[-1])
        self.ranks: Indices = np.zeros(most + 1, dtype=np.int64)
        self.ranks[clocks] = [arrangements(k, law.phases) for k in clocks.tolist()]
        self.first: Indices = np.cumsum(self.ranks) - self.ranks
        total, rank = runs(self.ranks)

        # Column j: how the rank changes when a clock joins or leaves phase j.
        joined = np.zeros((len(rank), law.phases), dtype=np.int64)
        left, later, rest = joined.copy(), joined.copy(), rank.copy()
        later[:, 0] = total
        for j in range(1, law.phases):
            terms = np.array([0] + [arrangements(m, law.phases - j + 1) for m in range(most + 1)])
            later[:, j] = m = np.searchsorted(terms, rest, side="right") - 1
            rest -= terms[m]
            joined[:, j] = joined[:, j - 1] + terms[m + 1] - terms[m]
            left[:, j] = left[:, j - 1] + terms[np.maximum(m - 1, 0)] - terms[m]
        self._counts = -np.diff(later, append=0)

        shape = (len(rank), int(self.ranks.max()))
        rows, phases = self._counts.nonzero()
        counts = self._counts[rows, phases]
        self.leave = _matrix(
            counts * law.exits[phases], rows, rank[rows] + left[rows, phases], shape
        )
        moves = sparse.csr_array(law.moves)[phases].tocoo()
        rows, origins = rows[moves.row], phases[moves.row]
        targets = rank[rows] + joined[rows, moves.col] - joined[rows, origins]
        self.move = _matrix(counts[moves.row] * moves.data, rows, targets, shape)
        rows, phases = np.outer(total < most, law.start).nonzero()
        targets = rank[rows] + joined[rows, phases]
        wide = (len(rank), int(targets.max(initial=0)) + 1)
        self.join = _matrix(law.start[phases], rows, targets, wide)

    def start(self, clocks: int) -> Numbers:
        """The multinomial weights of the arrangements of so many new clocks."""
        counts = self._counts[self.first[clocks] :][: self.ranks[clocks]]
        sizes = np.abs(self._law.start)
        logs = special.xlogy(counts, sizes) - special.gammaln(counts + 1)
        signs = np.prod((self._law.start / np.where(sizes, sizes, 1)) ** counts, axis=1)
        return np.asarray(signs * np.exp(logs.sum(axis=1) + special.gammaln(clocks + 1)))


def _matrix(
    values: Numbers, rows: Indices, columns: Indices, shape: tuple[int, int]
) -> sparse.csr_array:
    kept = values != 0
    return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=shape)
