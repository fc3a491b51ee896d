"""Work that is kept, within one solve and from one to the next."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from relicheck.analytic.independent.unit import schedule_of
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.errors import InputError

T = TypeVar("T")


class Memory(Generic[T]):
    """Results by key, and refusals too. With a `size`, only so many of the last used are kept."""

    def __init__(self, size: int | None = None) -> None:
        self._size = size
        self._kept: dict[Hashable, T | InputError] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        try:
            found = self._kept.pop(key) if key in self._kept else make()
        except InputError as refusal:
            if self._size:  # a later plant has other names than those in the message
                raise
            found = refusal
        self._kept[key] = found
        if self._size and len(self._kept) > self._size:
            del self._kept[next(iter(self._kept))]
        if isinstance(found, InputError):
            raise found
        return found


def behaviour(block: Block) -> Hashable:
    """All that bears on how many of its units are failed."""
    standby = block.running, block.dormancy, block.start_failure
    tests = schedule_of(block), block.diagnostic_coverage, block.beta, block.beta_detected
    return block.life, block.repair, block.count, block.crews, block.probability, standby, tests
