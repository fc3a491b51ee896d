"""The event log of a compiled kernel: rows of numbers that a replay reads.

A kernel that samples gets `NO_LOG`, which has the same type as any other. So one compiled function
serves both, and sampling pays one predictable branch. The first row counts the rows offered.
"""

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import inline_jit

NO_LOG: Floats = np.empty((0, 0))


def new_log(rows: int, columns: int) -> Floats:
    return np.zeros((1 + rows, columns))


@inline_jit
def write(log: Floats, row: tuple[float, ...]) -> None:
    """Append a row to a log that is not `NO_LOG`, if there is room."""
    log[0, 0] += 1
    if log[0, 0] < len(log):
        for column in range(len(row)):
            log[int(log[0, 0]), column] = row[column]


def read(log: Floats) -> list[list[float]]:
    rows: list[list[float]] = log[1 : 1 + int(log[0, 0])].tolist()
    return rows


def has_overflowed(log: Floats) -> bool:
    return bool(log[0, 0] >= len(log))
