"""Modules: groups of blocks that depend on each other, and on nothing else.

Whatever method solves a module, the rest of the system sees only its outcome: how many units of
each of its blocks have failed. So a module is a multi-state variable of the structure function.
"""

from typing import NamedTuple, Protocol

from relicheck.arrays import Floats, Indices


class Module(NamedTuple):
    """Its `blocks` by their numbers in the file, and what it can do.

    Attributes:
        outcomes: By outcome and own block, the number of failed units.
        moves: Rows (from, to) of the outcomes between which one event can lead.
    """

    blocks: tuple[int, ...]
    outcomes: Indices
    moves: Indices


class Profile(NamedTuple):
    """A module at some instants, which are the last axis of each array.

    Attributes:
        probabilities: By outcome.
        flows: By move, how often it happens per unit of time.
        in_repair: By own block, the mean number of units that a crew is working on.
    """

    probabilities: Floats
    flows: Floats
    in_repair: Floats


class Bounded(NamedTuple):
    """A profile, and the absolute error of each of its entries."""

    value: Profile
    error: Profile


class SolvedModule(Protocol):
    """What a method makes of a module. At the instant of a test it gives the state before it."""

    @property
    def module(self) -> Module: ...

    @property
    def method(self) -> str:
        """Its name in the field's words, for the result."""

    def from_new(self, times: Floats) -> Bounded:
        """At these rising times."""

    def long_run(self, times: Floats) -> Bounded:
        """The steady state. Under tests it is periodic, and is read whole periods later."""
