"""Mistakes that people make with wearing subsystems."""

import math
from functools import partial

import numpy as np
from scipy import integrate, linalg

import relicheck
from relicheck.simulate.models.wear.processes import WearingSubsystem
from support.planted_mistakes.planting import (
    SIMULATOR,
    SOLVER,
    approximation,
    formula,
    misread,
    process,
    solved,
)
from support.wear_scenarios import LEAVE, RENEW, REPLACE, one_subsystem, renew_from

PERIOD, SPEED, HAZARD, STOP = 2, 0.12, 0.05, 0.05
# Renewed at every inspection, which a failure calls at once.
RENEWED = one_subsystem(
    PERIOD,
    {"on_failure": "inspect"},
    wear_speed={"dist": "fixed", "value": SPEED},
    failure={"rate": HAZARD},
    action=[LEAVE, RENEW | {"duration": STOP}, REPLACE | {"duration": STOP}],
    policy=renew_from(0),
)
PATCHED = one_subsystem(action=[LEAVE, RENEW | {"keeps": 0.3}, REPLACE], policy=renew_from(0.4))
MOVES, COSTS = np.array([[0.8, 0.15, 0.05], [0, 0.7, 0.3], [1, 0, 0]]), (0, 2, 10)
_ACTIONS = [
    {"name": "act", "when": grade, "cost": cost, "next": dict(zip("abc", moves, strict=True))}
    for grade, cost, moves in zip("abc", COSTS, MOVES.tolist(), strict=True)
]
GRADED = relicheck.load(
    {
        "model": "wear",
        "period": 7,
        "subsystem": [{"name": "m", "grades": list("abc"), "action": _ACTIONS}],
    }
)


def income_of_renewed(stop=STOP, ends_on_failure=True, idles=True):
    def survival(time):
        return math.exp(-HAZARD * time)

    earned, _ = integrate.quad(lambda t: survival(t * idles) * 100 / (1 + SPEED * t), 0, PERIOD)
    cost = RENEW["cost"] * survival(PERIOD) + REPLACE["cost"] * (1 - survival(PERIOD))
    worked = (1 - survival(PERIOD)) / HAZARD if ends_on_failure else PERIOD
    return (earned - cost) / (worked + stop)


def income_of_graded(per_time=True, moves=MOVES):
    [shares] = linalg.null_space(moves.T - np.eye(3)).T
    gain = -float(shares @ COSTS / shares.sum())
    return gain / GRADED.period if per_time else gain


def earn(self, worked):
    return worked * np.interp(self.wear, *zip(*self.spec.income, strict=True))


renewed = partial(formula, scenario=RENEWED, measure="income_rate", function=income_of_renewed)
graded = partial(formula, scenario=GRADED, measure="income_rate", function=income_of_graded)
MISTAKES = (
    graded("gain per step for gain per time", per_time=False),
    graded("transition matrix transposed", moves=MOVES.T),
    renewed("a failure does not shorten the cycle", ends_on_failure=False),
    renewed("time under repair left out of the cycle", stop=0),
    renewed("a failed subsystem goes on earning", idles=False),
    approximation(
        "wear rounded down to one of 20 cells", PATCHED.changed({"cells": 20}), "income_rate"
    ),
    misread(
        "mean speed in place of its law",
        SOLVER,
        PATCHED,
        "failure_rate[a]",
        {"subsystem.a.wear_speed": {"dist": "fixed", "value": 4 * 0.03}},
    ),
    misread(
        "share of wear left read as the share removed",
        SIMULATOR,
        PATCHED,
        "income_rate",
        {"subsystem.a.action.renew.keeps": 1 - 0.3},
    ),
    misread(
        "wear does not raise the hazard",
        SIMULATOR,
        PATCHED,
        "failure_rate[a]",
        {"subsystem.a.failure.wear_exponent": 0},
    ),
    process(
        "income fixed by the wear at the start of the period",
        RENEWED,
        "income_rate",
        WearingSubsystem,
        earn,
        partial(solved, RENEWED, "income_rate", {"subsystem.a.income": [[0, 100]]}),
    ),
)
