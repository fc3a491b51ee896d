"""Which of the listed cut sets lie within a set of failed units."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import sparse

from relicheck.analytic.fault_tree.gates import Down


def contained_cut_sets(downs: Iterable[Down], cut_sets: Sequence[Down]) -> Iterator[list[int]]:
    """For each set that is down, the numbers from 1 of the cut sets within it.

    A set that is itself among the cut sets gets that number alone.
    """
    numbers = {cut_set: number for number, cut_set in enumerate(cut_sets, start=1)}
    table = np.array(cut_sets)
    for down in downs:
        if down in numbers:
            yield [numbers[down]]
        else:
            yield (np.flatnonzero((table <= down).all(axis=1)) + 1).tolist() if numbers else []


def cut_set_incidence(downs: Sequence[Down], cut_sets: Sequence[Down]) -> sparse.csr_array:
    """For each set that is down at a failure, 1 in column 0 and for each cut set within it."""
    within = enumerate(contained_cut_sets(downs, cut_sets))
    ones = [(row, column) for row, numbers in within for column in (0, *numbers)]
    rows, columns = np.array(ones, dtype=np.int64).reshape(-1, 2).T
    shape = len(downs), 1 + len(cut_sets)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
