"""Gates and sets of failed units, as the solvers see them."""

from typing import Literal, NamedTuple

# A set of failed units: how many are down under each name, in file order.
Down = tuple[int, ...]


class LogicGate(NamedTuple):
    """A gate of n inputs: its `gates`, and each like unit of the blocks numbered in `units`.

    Under the rule "vote" it fires when at least k of them have failed.
    """

    k: int
    n: int
    units: list[int]
    gates: list[str]
    rule: Literal["vote", "not", "xor"] = "vote"

    @property
    def kind(self) -> str:
        if self.rule != "vote":
            return self.rule
        return "or" if self.k == 1 else "and" if self.k == self.n else "atleast"
