"""The bridge to OxiDD: managers of a bounded size, and their diagrams as arrays."""

import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from relicheck.arrays import Indices

FALSE, TRUE = 0, 1  # the terminal nodes; in a ZBDD, no set and the empty set alone

_NODES_PER_CACHE_ENTRY = 4  # the cache is cleared when it is made, so a large one is slow to start
_MAX_CACHE_ENTRIES = 2**20
# OxiDD recurses on the caller's stack, once for each variable, and an overflow ends the process.
_SHALLOW_BITS = 400  # safe on the half megabyte that a thread may have
_STACK_BYTES = 2**26  # 6 kB for each of the 10,000 units that a scenario may have
_STACK_SIZE_LOCK = threading.Lock()

Manager = TypeVar("Manager")
Result = TypeVar("Result")


class Nodes(NamedTuple):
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


def new_manager(kind: Callable[[int, int, int], Manager], capacity: int, bits: int) -> Manager:
    """One that raises a MemoryError when it would hold more than `capacity` nodes."""
    manager: Any = kind(capacity, min(capacity // _NODES_PER_CACHE_ENTRY, _MAX_CACHE_ENTRIES), 1)
    manager.add_vars(bits)
    return manager  # type: ignore[no-any-return]


def with_room(bits: int, work: Callable[[], Result]) -> Result:
    """Do work on diagrams of so many variables, on a stack that is deep enough."""
    if bits <= _SHALLOW_BITS:
        return work()
    with ThreadPoolExecutor(1) as pool:
        with _STACK_SIZE_LOCK:
            usual = threading.stack_size(_STACK_BYTES)
            try:
                future = pool.submit(work)
            finally:
                threading.stack_size(usual)
        return future.result()


def exported(functions: Sequence[Any]) -> Nodes:
    """These functions as arrays. A DDDMP file is OxiDD's only way to hand over nodes in bulk."""
    manager = functions[0].manager
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        manager.export_dddmp(path, functions, ascii=True)
        head, _, body = path.read_bytes().partition(b".nodes\n")
    fields = {key: values for key, *values in map(bytes.split, head.splitlines())}
    # A row is a node's number from 1, its place among the bits in use, and its two children.
    for letter, terminal in ((b"F", FALSE), (b"E", FALSE), (b"T", TRUE), (b"B", TRUE)):
        body = body.replace(letter, b"%d" % terminal)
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
