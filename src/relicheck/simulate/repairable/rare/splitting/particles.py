"""What the splitting kernel works on: the `Design` of its runs, and its stack of particles."""

import math
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable.rare.splitting.bins import Bins
from relicheck.simulate.repairable.state import Model, State
from relicheck.simulate.repairable.steps import copy

# What a history does when the system fails. Only the main one can start again.
GOES_ON, ENDS, STARTS_AGAIN = range(3)
# The entries of `Particle.values`:
#   IMPORTANCE, BOOST: see `importance`. THRESHOLD: it lives while its importance is at least this.
#   STOP: the next time at which its stage may end. LEFT: what is then left of the window.
#   INITIAL: how many of the units that may be failed from the start have been decided.
#   IS_OBSERVED: 0 during the warm-up.
#   END, BIRTHS: the end of its next step, and the clones that are expected in that.
#   IS_PASSING: whether that step is a repair's passing a threshold; see `long_repairs`.
IMPORTANCE, BOOST, THRESHOLD, STOP, LEFT, INITIAL, IS_OBSERVED, END, BIRTHS, IS_PASSING = range(
    VALUES := 10
)
# The rows of `Particle.counts`, and its last column but one.
FAILED, HIDDEN = range(2)
LONG_REPAIR = -2
# The rows of the tallies by bin, all weighted: the entries into it, the events in it, and its parts
# of the down time, of the system failures and of the lost output.
FLUX, COST, DOWN_TIME, FAILURES, LOST_OUTPUT = range(TALLIES := 5)
# Each clone on the stack has more units down than its parent, or a longer repair, or else the same
# for a little while.
SPARE_DEPTH = 64


class Plan(NamedTuple):
    """The stretch of each history that is observed.

    Attributes:
        period: If 0, the window is a mission. Otherwise either end of it is put off in steps of
            this, until the plant is at rest: no unit is down that will ever be restored.
        max_boost: See `importance`.
        max_time: A plant that is at rest after this time sets its clock back to 0.
        events_per_step: This many events of a warm-up cost as much as a step with splitting.
    """

    length: float
    on_failure: int = GOES_ON
    period: float = 0.0
    max_boost: float = 1.0
    max_time: float = math.inf
    events_per_step: float = 1.0


class Design(NamedTuple):
    """`table` has each bin's importance, or a negative number if that is unknown.

    `initial` lists the units whose failure from the start is left to chance. `tallies` is empty
    except in tuning.
    """

    model: Model
    plan: Plan
    bins: Bins
    initial: Indices
    table: Floats
    tallies: Floats


class Particle(NamedTuple):
    """What goes with the plain kernel's state. The arrays up to `gains` are views of `memory`.

    Attributes:
        places, terms: By partition, its bin and its term of the importance.
        counts: By counter.
        hazards: By slot, the cumulative hazard over the next step.
        gains: By block and kind of slot, the mean rise in importance if one of them fails.
        odds: Working memory of `forced_failures`.
    """

    memory: Indices
    values: Floats
    places: Indices
    terms: Floats
    counts: Indices
    hazards: Floats
    gains: Floats
    odds: Floats


class Stack(NamedTuple):
    """By generation, a particle that waits while its clones are followed, and its next birth."""

    particles: Indices
    states: Indices
    agendas: Indices
    cursors: Floats


def new_particle(design: Design) -> Particle:
    model, partitions = design.model, len(design.bins.floors)
    arrays = at.in_one_array(
        np.zeros(VALUES),
        np.zeros(partitions, np.intp),
        np.zeros(partitions),
        np.zeros((2, len(design.bins.first_digit) - 1), np.intp),
        np.zeros(len(model.lives)),
        np.zeros((len(model.blocks), 3)),
    )
    return Particle._make([*arrays, np.zeros((2, len(model.repairs) + 3))])


def new_stack(state: State, one: Particle) -> Stack:
    depth = len(one.hazards) + SPARE_DEPTH
    rows = (
        np.empty((depth, len(row)), np.intp) for row in (one.memory, state.memory, state.agenda)
    )
    return Stack._make([*rows, np.empty(depth)])


@inline_jit
def save(state: State, one: Particle, stack: Stack, depth: int) -> None:
    copy(one.memory, stack.particles[depth])
    copy(state.memory, stack.states[depth])
    copy(state.agenda[: state.agenda[at.END]], stack.agendas[depth])


@inline_jit
def load(state: State, one: Particle, stack: Stack, depth: int) -> None:
    copy(stack.particles[depth], one.memory)
    copy(stack.states[depth], state.memory)
    copy(stack.agendas[depth, : stack.agendas[depth, at.END]], state.agenda)


@inline_jit
def is_at_rest(model: Model, state: State) -> bool:
    for block in range(len(model.blocks)):
        has_test = model.blocks[block, at.TEST_SLOT] != at.NONE
        if state.down[block] and (has_test or model.blocks[block, at.HAS_REPAIR]):
            return False
    return True
