"""Lumping (symmetry reduction) of like phase-type clocks: only the number in each phase is kept.

Such an occupancy vector is indexed in the combinatorial number system. With n phases, let m_j
clocks be in phase j or later. The rank Σ_{j≥1} C(m_j + n - 1 - j, n - j) numbers the vectors of k
clocks from 0 to C(k + n - 1, k) - 1. It does not depend on k, and it rises whenever a clock moves
to a later phase.
"""

import math

import numpy as np
from scipy import sparse, special

from relicheck.analytic.phase_type import PhaseType
from relicheck.arrays import Indices, Numbers


def ragged_indices(lengths: Indices) -> tuple[Indices, Indices]:
    """For rows of these lengths laid end to end: each item's row, and its index in that row."""
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return rows, np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows]


class LumpedPool:
    """The transitions of a pool that can hold any of these `sizes` of clocks.

    With k clocks it has `states[k]` occupancy vectors. Three matrices lead from row
    `offsets[k] + rank` to the new rank: a clock can `advance` to a later phase, `leave` or `join`.
    By that row and a phase, `on_joining` is the change of rank if a clock joins in that phase.
    """

    def __init__(self, phase_type: PhaseType, sizes: list[int]) -> None:
        self._initial = phase_type.initial
        self.states: Indices = np.zeros(max(sizes) + 1, dtype=np.int64)
        self.states[sizes] = [_count_vectors(k, phase_type.order) for k in sizes]
        self.offsets: Indices = np.cumsum(self.states) - self.states
        clocks, rank = ragged_indices(self.states)
        self._occupancy, on_joining, on_leaving = _unrank(clocks, rank, phase_type.order)
        self.on_joining = on_joining

        def matrix(values: Numbers, rows: Indices, rank_change: Indices) -> sparse.csr_array:
            kept, columns = values != 0, rank[rows] + rank_change
            shape = len(rank), int(columns.max(initial=0)) + 1
            return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=shape)

        rows, phases = self._occupancy.nonzero()
        counts = self._occupancy[rows, phases]
        self.leave = matrix(counts * phase_type.exits[phases], rows, on_leaving[rows, phases])

        steps = sparse.csr_array(phase_type.rates)[phases].tocoo()
        rows, origins = rows[steps.row], phases[steps.row]
        rank_change = on_joining[rows, steps.col] - on_joining[rows, origins]
        self.advance = matrix(counts[steps.row] * steps.data, rows, rank_change)

        rows, phases = np.outer(clocks < max(sizes), self._initial).nonzero()
        self.join = matrix(self._initial[phases], rows, on_joining[rows, phases])

    def initial(self, clocks: int) -> Numbers:
        """The multinomial weights of the occupancy vectors of so many new clocks."""
        counts = self._occupancy[self.offsets[clocks] :][: self.states[clocks]]
        moduli = np.abs(self._initial)
        logs = special.xlogy(counts, moduli) - special.gammaln(counts + 1)
        signs = np.prod((self._initial / np.where(moduli, moduli, 1)) ** counts, axis=1)
        return np.asarray(signs * np.exp(logs.sum(axis=1) + special.gammaln(clocks + 1)))


def _count_vectors(clocks: int, phases: int) -> int:
    return math.comb(clocks + phases - 1, clocks)


def _unrank(clocks: Indices, rank: Indices, phases: int) -> tuple[Indices, Indices, Indices]:
    """By vector and phase: the occupancy, and the change of rank if a clock joins or leaves."""
    at_or_after, on_joining, on_leaving = np.zeros((3, len(rank), phases), dtype=np.int64)
    at_or_after[:, 0] = clocks
    for j in range(1, phases):
        # terms[m] is what m_j = m adds to the rank, and m_j is the largest that the rest allows.
        terms = np.array([0] + [_count_vectors(m, phases - j + 1) for m in range(clocks.max() + 1)])
        at_or_after[:, j] = m = np.searchsorted(terms, rank, side="right") - 1
        rank = rank - terms[m]
        on_joining[:, j] = on_joining[:, j - 1] + terms[m + 1] - terms[m]
        on_leaving[:, j] = on_leaving[:, j - 1] + terms[np.maximum(m - 1, 0)] - terms[m]
    return -np.diff(at_or_after, append=0), on_joining, on_leaving
