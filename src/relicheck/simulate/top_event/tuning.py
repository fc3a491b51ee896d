"""The cross-entropy method for the boosts, which make up for what the rough probabilities miss.

An event that stands under several inputs of an AND gate is paid for once, but the rough probability
multiplies it in for each. A support system whose loss fails every train would thus hardly ever be
picked. So the first rounds also steer runs through every shared event and gate in turn, which finds
such failure modes however unlikely they look.

Each round moves the guided shares part of the way to those that its weighted runs have picked. A
share rises on the evidence of one run but falls only on that of many, so that no mode is lost. Any
boosts leave the estimator unbiased; they only decide its variance.
"""

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.top_event import kernel
from relicheck.simulate.top_event.kernel import NO_NODE
from relicheck.simulate.top_event.normal_form import NormalForm

ROUNDS, STEERED_ROUNDS = 10, 4
RUNS_PER_ROUND = 1500
# The steered runs of a round, shared evenly among the goals, and the fewest for each.
STEERED_RUNS, MIN_RUNS_PER_GOAL = 1500, 4
# How far a round moves the shares. One lucky run then takes at most this much from the others.
STEP = 0.5
# Where the units' probabilities differ from run to run, so many rows of them are enough.
HISTORIES = 200


def tuned_boosts(rng: Generator, form: NormalForm, probabilities: Floats) -> Floats:
    """A factor for each edge's share of the picks."""
    boosts, work = np.ones(len(form.inputs)), kernel.new_workspace(form)
    shared = np.flatnonzero(np.diff(form.first_parent) > 1).tolist()
    if not shared:
        return boosts
    per_goal = max(STEERED_RUNS // len(shared), MIN_RUNS_PER_GOAL)
    for round_ in range(ROUNDS):
        flows = np.zeros((kernel.FLOW_ROWS, len(boosts)))
        for goal in [NO_NODE, *(shared if round_ < STEERED_ROUNDS else ())]:
            runs, own = RUNS_PER_ROUND if goal == NO_NODE else per_goal, np.zeros_like(flows)
            kernel.sample(rng, form, boosts, probabilities, goal, work, np.empty(runs), own)
            own[kernel.OPEN_SQUARED] /= runs
            flows += own / runs
        boosts *= _factors(flows)
    return boosts


@np.errstate(all="ignore")
def _factors(flows: Floats) -> Floats:
    picked, expected, total, squares = flows
    one_run = np.where(picked < expected, squares / total, 0)
    factors = 1 + STEP * (picked - expected) / (expected + one_run)
    return np.where(np.isfinite(factors), factors, 1.0)
