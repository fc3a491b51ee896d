"""What a reader should know of the plant and of the answer, in whole sentences."""

import math
from collections.abc import Iterator, Mapping, Sequence

from relicheck.analytic.contract import Value
from relicheck.analytic.fault_tree import FaultTree
from relicheck.analytic.models.system.combination import blocks_in
from relicheck.scenarios.errors import quote, some_of
from relicheck.scenarios.repairable import Repairable

MAX_NAMES = 5  # in one sentence

NOT_COHERENT = (
    "The tree is not coherent. Its cut sets leave out the negated events, so the approximations "
    "and Fussell-Vesely importance overstate. The measures themselves do not rest on cut sets."
)


def on_plant(plant: Repairable, tree: FaultTree) -> Iterator[str]:
    used = blocks_in(tree)
    if idle := [block.name for number, block in enumerate(plant.unit) if number not in used]:
        where = "on no minimal path of the diagram" if plant.diagram else "under no gate"
        yield f"Standing {where}, these cannot themselves take the system down: {listed(idle)}."
    waiting = [
        block.name
        for block in plant.unit
        if block.test and not block.repair and (block.diagnostic_coverage or block.running)
    ]
    if waiting:
        yield (
            f"With a test and no repair time, even a revealed failure waits for the next test in "
            f"{listed(waiting)}. Give mttr if it is repaired sooner."
        )


def on_values(found: Mapping[str, Value | None], said: Sequence[str]) -> Iterator[str]:
    if None in found.values():
        yield "In the long run the system stays either up or down, so mean_down_time has no value."
    is_explained = any(note.startswith("The mean time to failure") for note in said)
    if (mttf := found.get("mttf")) and math.isinf(mttf.value) and not is_explained:
        yield "The mean time to failure is infinite, since the system may never fail."


def on_bounds(names: Sequence[str]) -> str:
    return f"Fussell-Vesely importance is an upper bound, the rare-event sum, for {listed(names)}."


def left_out(what: str, reason: str) -> str:
    return f"{what} left out, since {reason}."


def listed(names: Sequence[str]) -> str:
    return some_of([*map(quote, names)], MAX_NAMES)
