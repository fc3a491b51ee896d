"""Forced failures: clones are born of the failures that a step might have had.

Over a step to its next event, a particle of importance N expects h × p × (N' - N) / N clones from a
unit or shock with the cumulative hazard h, for each outcome that has the probability p and would
raise the importance to N'. That is as many as splitting the real failures would give on average,
but does not wait for those to happen. A unit that may be failed from the start has a step to
itself, in which its probability stands for the hazard.

An outcome settles the chances of the failure: it HIDES, it is REVEALED, or it has a COMMON cause
and then hides by chance. Outcome REVEALED + j is one after which j waiting units fail to start.
"""

import math

from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate import event_calendar
from relicheck.simulate.compilation.jit import called_jit, inline_jit
from relicheck.simulate.distributions import aged_variates
from relicheck.simulate.distributions.hazards import EXPONENTIAL
from relicheck.simulate.repairable import rules, steps
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable.rare.splitting import importance
from relicheck.simulate.repairable.rare.splitting.particles import (
    BIRTHS,
    END,
    FAILED,
    IMPORTANCE,
    INITIAL,
    Design,
    Particle,
)
from relicheck.simulate.repairable.state import NONE, NOW, Model, State

HIDES, COMMON, REVEALED = range(3)
# A slot's kind is the status of a sound unit, which is RUNNING or WAITING, or else this.
SHOCK = 2
# The rows of `Particle.odds`, which has a column for each outcome.
PROBABILITY, TIMES_GAIN = range(2)


@inline_jit
def initial_unit(design: Design, one: Particle) -> int:
    """The unit whose failure from the start is decided in this step, or NONE."""
    decided = int(one.values[INITIAL])
    return int(design.initial[decided]) if decided < len(design.initial) else NONE


@called_jit
def expect_births(design: Design, state: State, one: Particle, span: float) -> None:
    """Fill in the hazards and the gains of a step of this length, and add up its births."""
    model, gains, initial = design.model, one.gains, initial_unit(design, one)
    for block in range(len(gains)):
        gains[block, at.RUNNING] = gains[block, at.WAITING] = gains[block, SHOCK] = 0.0
    for slot in range(len(one.hazards)):
        hazard = _hazard_over(model, state, slot, span) if span > 0 else 0.0
        if slot == initial:
            hazard = model.chances[model.owners[slot], at.FAILED_AT_START]
        one.hazards[slot] = hazard
        if hazard > 0:
            gains[model.owners[slot], _kind(model, state, slot)] += hazard
    births = 0.0
    for block in range(len(gains)):
        for kind in range(SHOCK + 1):
            if gains[block, kind] > 0:
                flux = gains[block, kind] / one.values[IMPORTANCE]
                gains[block, kind] = _weigh_outcomes(design, state, one, block, kind, flux)
                births += flux * gains[block, kind]
    one.values[BIRTHS] = births


@inline_jit
def _kind(model: Model, state: State, slot: int) -> int:
    return int(state.status[slot]) if slot < len(model.repairs) else SHOCK


@inline_jit
def _hazard_over(model: Model, state: State, slot: int, span: float) -> float:
    """It is 0 for a fixed life, which cannot be forced."""
    ageing = span * state.clocks[slot, at.SPEED]
    if state.status[slot] > at.WAITING or ageing == 0:
        return 0.0
    if model.lives[slot, 0] == EXPONENTIAL:
        return float(ageing / model.lives[slot, 1])
    age = steps.age_of(state, slot)
    hazard = aged_variates.cumulative_hazard(model.lives, slot, age + ageing)
    hazard -= aged_variates.cumulative_hazard(model.lives, slot, age)
    return hazard if 0 < hazard < math.inf else 0.0


@called_jit
def _weigh_outcomes(
    design: Design, state: State, one: Particle, block: int, kind: int, flux: float
) -> float:
    """Fill in the odds, which end at a negative probability. Gives the mean gain."""
    odds = one.odds
    outcomes = _list_outcomes(design, state, one, block, kind, odds[PROBABILITY])
    odds[PROBABILITY, outcomes], mean = -1.0, 0.0
    for outcome in range(outcomes):
        chance, gain = odds[PROBABILITY, outcome], 0.0
        if chance > 0:
            gain = _count(design, state, one, block, kind, outcome, importance.ASK, flux * chance)
        odds[TIMES_GAIN, outcome] = chance * gain
        mean += chance * gain
    return mean


@inline_jit
def _list_outcomes(
    design: Design, state: State, one: Particle, block: int, kind: int, chances: Floats
) -> int:
    """Fill in their probabilities. Gives their number."""
    model, common, spares = design.model, 0.0, 0
    is_on_duty = kind == at.RUNNING and model.blocks[block, at.TO_RUN] != NONE
    if kind == SHOCK:
        hides = model.chances[block, at.SHOCK_HIDDEN]
    elif initial_unit(design, one) != NONE:
        hides = 0.0 if is_on_duty else model.chances[block, at.UNDETECTED]
    else:
        hides = 0.0 if is_on_duty else model.chances[block, at.OWN_HIDDEN]
        common = model.chances[block, at.COMMON_CAUSE]
        if is_on_duty and model.chances[block, at.START_FAILS]:
            spares = _sound_units(model, state, block) - state.running[block]
    chances[HIDES], chances[COMMON] = (1 - common) * hides, common
    chances[REVEALED] = (1 - common) * (1 - hides)
    for outcome in range(REVEALED, REVEALED + spares):
        chances[outcome + 1] = chances[outcome] * model.chances[block, at.START_FAILS]
        chances[outcome] *= 1 - model.chances[block, at.START_FAILS]
    return REVEALED + spares + 1


@inline_jit
def _sound_units(model: Model, state: State, block: int) -> int:
    units = model.blocks[block, at.END_UNIT] - model.blocks[block, at.FIRST_UNIT]
    return int(units - state.down[block])


@inline_jit
def _count(
    design: Design,
    state: State,
    one: Particle,
    block: int,
    kind: int,
    outcome: int,
    how: int,
    flux: float,
) -> float:
    """`importance.count` for the units that fail in this outcome."""
    counter, failed = block, 1 + max(outcome - REVEALED, 0)
    if kind == SHOCK:
        failed = _sound_units(design.model, state, block)
    elif outcome == COMMON:
        counter = one.counts.shape[1] - 1
        failed = 1 - one.counts[FAILED, counter]
    return importance.count(design, one, counter, failed, failed * (outcome == HIDES), how, flux)


@called_jit
def bear_clone(rng: Generator, design: Design, state: State, one: Particle, cursor: float) -> int:
    """Turn the particle into the clone that lies this far into its births. Gives its slot."""
    model, left = design.model, cursor * one.values[IMPORTANCE]
    chosen, hazard = 0, 0.0
    for slot in range(len(one.hazards)):
        if one.hazards[slot] > 0 and left >= 0:
            gain = one.gains[model.owners[slot], _kind(model, state, slot)]
            if gain > 0:
                chosen, hazard = slot, left / gain
                left -= gain * one.hazards[slot]
    if initial_unit(design, one) == NONE:
        age = steps.age_of(state, chosen)
        ageing = aged_variates.residual_life(model.lives, chosen, age, hazard)
        time = state.totals[NOW] + ageing / state.clocks[chosen, at.SPEED]
        one.values[END] = min(time, one.values[END])
        redraw(rng, model, state, chosen, one.values[END])
    return chosen


@called_jit
def redraw(rng: Generator, model: Model, state: State, failing: int, time: float) -> None:
    """Give a clone a future of its own from this time on, at which one slot's life may end."""
    clocks, queue = state.clocks, state.queue
    state.totals[NOW] = time
    for slot in range(len(model.lives)):
        if state.status[slot] == at.IN_REPAIR:
            spent = time - clocks[slot, at.SINCE]
            left = aged_variates.draw_residual_life(rng, model.repairs, slot, spent)
            event_calendar.pencil_in(state.calendar, slot, time + left)
        elif state.status[slot] <= at.WAITING and model.blocks[model.owners[slot], at.HAS_LIFE]:
            steps.set_speed(clocks, slot, time, clocks[slot, at.SPEED])
            clocks[slot, at.LIFE] = age = clocks[slot, at.AGE]
            if slot != failing:
                clocks[slot, at.LIFE] += aged_variates.draw_residual_life(
                    rng, model.lives, slot, age
                )
            event_calendar.pencil_in(state.calendar, slot, steps.end_of_life(clocks, slot))
    event_calendar.rebuild(state.calendar)
    for place in range(len(queue.units)):
        unit = queue.units[place]
        if state.status[unit] == at.QUEUED:
            queue.repairs[place] = aged_variates.draw_residual_life(rng, model.repairs, unit, 0.0)


@called_jit
def prepare_failure(
    rng: Generator, design: Design, state: State, one: Particle, slot: int, is_birth: bool
) -> None:
    """Draw an outcome, and see that it comes about. A clone's is drawn by its gain too."""
    model, odds, row = design.model, one.odds, TIMES_GAIN if is_birth else PROBABILITY
    block, kind = model.owners[slot], _kind(model, state, slot)
    mean_gain = _weigh_outcomes(design, state, one, block, kind, 0.0)
    left, outcome, candidate = rng.random() * (mean_gain if is_birth else 1.0), 0, 0
    while odds[PROBABILITY, candidate] >= 0 and left >= 0:
        if odds[row, candidate] > 0:
            outcome, left = candidate, left - odds[row, candidate]
        candidate += 1
    gain = _count(design, state, one, block, kind, outcome, importance.FORCED, 0.0)
    importance.rise(rng, one, gain, is_birth)
    if initial_unit(design, one) != NONE:
        rules.mark_down(model, state, slot, outcome == HIDES)
    else:
        hides = NONE if outcome == COMMON else int(outcome == HIDES)
        state.forced[block, at.OWN_HIDDEN] = state.forced[block, at.SHOCK_HIDDEN] = hides
        state.forced[block, at.COMMON_CAUSE] = outcome == COMMON
        state.forced[block, at.START_FAILS] = max(outcome - REVEALED, 0)


@inline_jit
def release_chances(state: State, block: int) -> None:
    for chance in (at.OWN_HIDDEN, at.SHOCK_HIDDEN, at.COMMON_CAUSE, at.START_FAILS):
        state.forced[block, chance] = NONE
