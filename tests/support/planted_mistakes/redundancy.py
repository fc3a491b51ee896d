"""Mistakes that people make with redundant plants."""

import math
from functools import partial

from relicheck.simulate.models.redundancy.processes import Plant
from support.planted_mistakes.planting import (
    SIMULATOR,
    SOLVER,
    approximation,
    formula,
    misread,
    other_rule,
    process,
    solved,
)
from support.redundancy_samples import plant
from support.shorthand import exponential, fixed

LIFE, REPAIR = 90, 1
TWO_OF_THREE = plant(
    {"life": exponential(LIFE), "repair": exponential(REPAIR), "units": 3, "needed": 2}
)
_HALVES = {"life": exponential(1), "repair": exponential(1), "output_when_down": 50}
OFTEN_IMPAIRED = plant(_HALVES, _HALVES, combine="product")


def lost_by_two_of_three(cycle=LIFE + REPAIR, ways=math.comb):
    q = REPAIR / cycle
    return 100 * sum(ways(3, down) * q**down * (1 - q) ** (3 - down) for down in (2, 3))


def lost_with_one_crew():
    weights = [math.perm(3, down) * (REPAIR / LIFE) ** down for down in range(4)]
    return 100 * sum(weights[2:]) / sum(weights)


def plant_loss(self):
    return max(self.impaired.values(), default=0)


mill = partial(misread, scenario="ore-mill", measure="lost_output")
two_of_three = partial(
    formula, scenario=TWO_OF_THREE, measure="lost_output", function=lost_by_two_of_three
)
MISTAKES = (
    two_of_three("unavailability as mean repair over mean life", cycle=LIFE),
    two_of_three("binomial coefficients left out", ways=lambda units, down: 1),
    approximation("first-order formula where units are often down", "ore-mill", "lost_output"),
    mill(
        "lognormal median taken for the mean",
        SOLVER,
        changes={"element.ball mill.repair": fixed(48)},
    ),
    mill("a partial loss taken for a stop", SOLVER, changes={"element.*.output_when_down": 0}),
    mill(
        "gamma scale read as a rate",
        SIMULATOR,
        changes={"element.slurry pump.repair.scale": 1 / 15},
    ),
    mill(
        "output when down read as the loss",
        SIMULATOR,
        changes={"element.hydrocyclone.output_when_down": 500 - 300},
    ),
    mill("installed units read as spares", SIMULATOR, changes={"element.feeder.units": 2 + 1}),
    other_rule(
        "repairs queue for one crew", TWO_OF_THREE, "lost_output", {"crews": 1}, lost_with_one_crew
    ),
    process(
        "only the worst of two losses counted",
        OFTEN_IMPAIRED,
        "lost_output",
        Plant,
        plant_loss,
        partial(solved, OFTEN_IMPAIRED, "lost_output", {"combine": "bottleneck"}),
    ),
)
