"""Mistakes that people make with units that share a load."""

import math
from functools import partial

import simpy

import relicheck
from relicheck.simulate.repairable.processes import Plant
from support.load_sharing_samples import plant, standby, unit
from support.planted_mistakes.planting import SIMULATOR, SOLVER, formula, misread, process
from support.shorthand import exponential, weibull

GENERATORS = relicheck.load("generators", set={"unit.*.repair": exponential(41)})
# Among like units a cut set rests on the sum of two mirrored speeds, which transposing keeps.
UNLIKE = relicheck.load(GENERATORS, set={"unit.G1.repair": exponential(400)})
SPARE = standby(unit("duty", exponential(2)), unit("spare", exponential(2)))
REPAIRED = plant(unit("U", exponential(45), exponential(1), count=3), needed=2)
MEAN_OVER_SCALE = math.gamma(1 + 1 / 1.3)


def transposed(scenario):
    speeds = {load.down[0]: load.speed for load in scenario.load}
    return [{"down": [j], "speed": {i: speeds[i][j] for i in speeds if i != j}} for j in speeds]


def pair(shape):
    """Two units that are never repaired. The survivor runs at twice the speed."""
    return plant(unit("U", weibull(1, shape), count=2), needed=1, sharing_exponent=1)


def mttf_of_pair(shape, remembers_age=True):
    mean = math.gamma(1 + 1 / shape)
    first = mean * 2 ** (-1 / shape)
    left = 2 * (mean - first) if remembers_age else mean
    return first + left / 2


def mttf_of_repaired(counts_exposure=True):
    rate = 1 / 45
    return (1 + 5 * rate * counts_exposure) / (6 * rate**2)


def use_up_life(self, unit, phase):
    while True:
        try:
            life = unit.group.block.life.draw(self.rng)
            yield from self.turns.after(life / unit.speed, phase, unit.number)
            return True
        except simpy.Interrupt:
            continue


generators = partial(misread, scenario=GENERATORS, measure="unreliability")
MISTAKES = (
    misread(
        "load table transposed", SOLVER, UNLIKE, "cut_set[G1,G2]", {"load": transposed(UNLIKE)}
    ),
    generators("load table left out", SIMULATOR, changes={"load": []}),
    generators(
        "mean repair time read as a rate",
        SIMULATOR,
        changes={"unit.*.repair": {"dist": "exponential", "rate": 41}},
    ),
    generators(
        "repair rate rounded to three decimals",
        SIMULATOR,
        changes={"unit.*.repair": {"dist": "exponential", "rate": round(1 / 41, 3)}},
    ),
    generators(
        "Weibull scale taken for the mean life",
        SOLVER,
        changes={"unit.*.life.scale": 10_000 / MEAN_OVER_SCALE},
    ),
    generators(
        "wear-out replaced by a constant rate",
        SOLVER,
        changes={"unit.*.life": exponential(10_000 * MEAN_OVER_SCALE)},
    ),
    misread("a cold spare ages like a hot one", SIMULATOR, SPARE, "mttf", {"load": []}),
    formula(
        "age reset when the load changes, at shape 1.07",
        pair(1.07),
        "mttf",
        partial(mttf_of_pair, 1.07),
        remembers_age=False,
    ),
    formula(
        "only the leading term in the repair rate",
        REPAIRED,
        "mttf",
        mttf_of_repaired,
        tolerance=0.05,
        counts_exposure=False,
    ),
    process(
        "age reset when the load changes, at shape 1.4",
        pair(1.4),
        "mttf",
        Plant,
        use_up_life,
        partial(mttf_of_pair, 1.4, remembers_age=False),
    ),
)
