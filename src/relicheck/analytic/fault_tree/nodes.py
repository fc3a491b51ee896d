"""The bridge to OxiDD: managers of a bounded size, and their diagrams as arrays."""

import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager

from relicheck.arrays import Indices

FALSE, TRUE = 0, 1  # the terminal nodes; in a ZBDD, no set and the empty set alone

# OxiDD's cache forgets, and an operation that far outgrows it takes exponential time: one that took
# a second with a fifth as many entries as nodes took minutes with a fortieth. So it is generous.
_CACHE_PER_NODE = 8
_AMPLE_CACHE = 2**18  # from here on it has an entry for each node, as it takes time to set up
_MAX_CACHE = 2**23  # 170 MB
# OxiDD recurses on the caller's stack, once for each variable, and an overflow ends the process.
_SHALLOW_BITS = 400  # safe on the half megabyte that a thread may have, and in Python
_STACK_BYTES = 2**26  # 6 kB for each of the 10,000 units that a scenario may have
_DEEP_WORK = threading.Lock()  # the size of new stacks and Python's limit are the whole process's

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Nodes:
    """A BDD or a ZBDD. The terminals come first, and then the nodes from the last bit up.

    Attributes:
        bits: By node, the variable that it tests. A terminal has one past the last.
    """

    bits: Indices
    low: Indices
    high: Indices
    roots: Indices

    def bounds(self) -> list[int]:
        """The nodes of bit b are those from `bounds[b + 1]` up to `bounds[b]`."""
        bounds: list[int] = np.searchsorted(
            -self.bits, -np.arange(self.bits[0] + 1), "right"
        ).tolist()
        return bounds


def new_manager(capacity: int, bits: int) -> BDDManager:
    """One that raises a MemoryError when it would hold more than `capacity` nodes."""
    cache = min(_CACHE_PER_NODE * capacity, max(capacity, _AMPLE_CACHE), _MAX_CACHE)
    manager = BDDManager(capacity, cache, 1)
    manager.add_vars(bits)
    return manager


def with_room(bits: int, work: Callable[[], Result]) -> Result:
    """Do work that recurses once for each of so many bits, on a stack that is deep enough."""
    if bits <= _SHALLOW_BITS:
        return work()
    with _DEEP_WORK, ThreadPoolExecutor(1) as pool:
        stack, depth = threading.stack_size(_STACK_BYTES), sys.getrecursionlimit()
        sys.setrecursionlimit(depth + bits)
        try:
            return pool.submit(work).result()
        finally:
            threading.stack_size(stack)
            sys.setrecursionlimit(depth)


def exported(functions: Sequence[BDDFunction]) -> Nodes:
    """These functions as arrays. A DDDMP file is OxiDD's only way to hand over nodes in bulk."""
    manager = functions[0].manager
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        manager.export_dddmp(path, functions, ascii=True)
        head, _, body = path.read_bytes().partition(b".nodes\n")
    fields = {key: values for key, *values in map(bytes.split, head.splitlines())}
    # A row is a node's number from 1, its place among the bits in use, and its two children.
    body = body.replace(b"F", b"%d" % FALSE).replace(b"T", b"%d" % TRUE)
    rows = np.fromstring(body.removesuffix(b".end\n"), dtype=np.intp, sep=" ").reshape(-1, 4)
    ends = np.count_nonzero(rows[:, 2] == 0)
    numbers = np.concatenate([[0], rows[:ends, 1], np.arange(2, 2 + len(rows) - ends)])
    _, places, high, low = rows[ends:].T
    used = np.array(fields[b".ids"], dtype=np.intp)
    return Nodes(
        np.concatenate([[manager.num_vars()] * 2, used[places]]),
        np.concatenate([[FALSE, TRUE], numbers[low]]),
        np.concatenate([[FALSE, TRUE], numbers[high]]),
        numbers[np.array(fields[b".rootids"], dtype=np.intp)],
    )
