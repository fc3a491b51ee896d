"""Lives and repairs drawn ahead, since NumPy draws in bulk at a fraction of a loop's cost.

Group g has its lives on shelf 2g and its repairs on shelf 2g + 1. Each shelf has a generator of its
own, so its k-th spell is the same in every design, however many are drawn at a time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.arrays import Floats
from relicheck.simulate.draws import draw_many
from relicheck.simulate.models.redundancy.plant import Plant
from relicheck.simulate.models.redundancy.window import Window

SMALLEST_LOT, LARGEST_LOT = 64, 8192


class Shelves(NamedTuple):
    # One row to a shelf. A life is negative if it ends in a failure with a common cause.
    spells: Floats
    # Where each shelf's next spell lies. At the end of the row the shelf is empty.
    places: NDArray[np.uint32]


class Supplier:
    """Refills shelves, with little more at a time than this many runs are likely to take."""

    def __init__(self, plant: Plant, window: Window, rng: np.random.Generator, runs: int) -> None:
        self.plant = plant
        self.rngs = rng.spawn(2 * len(plant.groups))
        self.coins = [] if plant.independent else [lives.spawn(1)[0] for lives in self.rngs[::2]]
        self.lots = [LARGEST_LOT if group.size else 0 for group in plant.groups]
        for index, group in enumerate(plant.groups):
            if group.timing:
                cycles = (window.warm_ups[group.stage] + window.length) / group.timing.cycle
                likely = SMALLEST_LOT + 1.05 * runs * group.size * cycles
                self.lots[index] = int(min(likely, LARGEST_LOT))
        count, width = len(self.rngs), max(self.lots)
        self.shelves = Shelves(np.empty((count, width)), np.full(count, width, dtype=np.uint32))

    def refill(self, shelf: int) -> None:
        index, is_repair = divmod(shelf, 2)
        group, lot = self.plant.groups[index], self.lots[index]
        self.shelves.places[shelf] -= lot
        spells = self.shelves.spells[shelf, -lot:]
        if not group.timing:
            spells[:] = math.inf
            return
        spells[:] = draw_many(self.rngs[shelf], group.timing[is_repair], lot)
        if not is_repair and (cause := self.plant.stages[group.stage].common_cause):
            np.copysign(spells, self.coins[index].random(lot) - cause, out=spells)
