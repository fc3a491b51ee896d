"""Mistakes that people make with hidden failures and their inspection."""

import math
from functools import partial

import relicheck
from relicheck.simulate.models.inspection.processes import Plant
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

PIPELINE = relicheck.load("pipeline")
VALVE, _, TRAP = PIPELINE.object
LINE, PERIOD = PIPELINE.line, PIPELINE.period
TRAP_DOWN, VALVE_DOWN = "unavailability[condensate trap]", "unavailability[valve node]"


def trap_down(detection=TRAP.detection):
    interval, mean = PERIOD * TRAP.every, TRAP.life.mean
    inspections = 1 / detection + 1 / math.expm1(interval / mean)
    return 1 - mean / (inspections * interval)


def valve_down(first_order=False):
    x = PERIOD / VALVE.life.mean
    return x / 2 if first_order else 1 + math.expm1(-x) / x


def line_cost(first_wait=1 / 2, later_waits=1):
    """The waits for the first patrol and for each later one are in periods."""
    hidden = PERIOD * (first_wait + later_waits * (1 / LINE.detection - 1))
    damage = LINE.repair_cost + LINE.loss_rate * hidden
    return LINE.inspection_cost / PERIOD + LINE.length * LINE.damage_rate * damage


def find(self, schedule, rng):
    yield self.due[schedule.every]


line = partial(formula, scenario=PIPELINE, measure="cost_rate[line]", function=line_cost)
MISTAKES = (
    formula("detection probability forgotten", PIPELINE, TRAP_DOWN, trap_down, detection=1),
    formula("the rule of thumb λτ/2", PIPELINE, VALVE_DOWN, valve_down, first_order=True),
    line("a damage waits a whole period for the first patrol", first_wait=1),
    line("a missed damage waits only half a period more", later_waits=1 / 2),
    approximation("wear-out replaced by a constant rate", PIPELINE, "cost_rate[river crossing]"),
    misread(
        "prevention charged on top of a repair",
        SOLVER,
        PIPELINE,
        "cost_rate[valve node]",
        {"object.valve node.repair_cost": VALVE.repair_cost + VALVE.prevention_cost},
    ),
    misread(
        "damages per km taken for the whole line",
        SIMULATOR,
        PIPELINE,
        "cost_rate",
        {"line.length": 1},
    ),
    misread(
        "every object looked at on every visit",
        SIMULATOR,
        PIPELINE,
        "cost_rate",
        {"object.*.every": 1},
    ),
    # Uneven intervals lengthen the first wait by their squared coefficient of variation.
    other_rule(
        "patrols at random intervals",
        PIPELINE,
        "cost_rate[line]",
        {"period_jitter": 0.5},
        partial(line_cost, first_wait=(1 + 0.5**2 / 3) / 2),
    ),
    process(
        "every look finds the failure",
        PIPELINE,
        TRAP_DOWN,
        Plant,
        find,
        partial(solved, PIPELINE, TRAP_DOWN, {"object.*.detection": 1}),
    ),
)
