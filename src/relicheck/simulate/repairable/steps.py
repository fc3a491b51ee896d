"""The kernel's smallest steps: chance, clocks, the agenda of an instant, and the standby lines."""

import math

from numpy.random import Generator

from relicheck.arrays import Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.event_log import write
from relicheck.simulate.repairable.state import (
    AGE,
    AHEAD,
    AREA,
    BEHIND,
    END,
    LIFE,
    NEXT,
    NONE,
    NOW,
    SINCE,
    SPEED,
    Model,
    State,
)

# A turn is one number: its phase, and in these low bits its unit or block.
SUBJECT_BITS = 32


@inline_jit
def occurs(rng: Generator, model: Model, state: State, block: int, kind: int) -> bool:
    """Whether one of a block's chances comes about. What is certain takes no random number."""
    forced, probability = state.forced[block, kind], model.chances[block, kind]
    if forced != NONE:
        state.forced[block, kind] = max(forced - 1, 0)
        return bool(forced > 0)
    return bool(probability > 0 and (probability >= 1 or rng.random() < probability))


@inline_jit
def age_at(clocks: Floats, slot: int, now: float) -> float:
    age = clocks[slot, AGE] + clocks[slot, SPEED] * (now - clocks[slot, SINCE])
    return float(min(age, clocks[slot, LIFE]))


@inline_jit
def age_of(state: State, slot: int) -> float:
    return age_at(state.clocks, slot, state.totals[NOW])


@inline_jit
def set_speed(clocks: Floats, slot: int, now: float, speed: float) -> None:
    """The age carries over. The caller puts the new `end_of_life` in the calendar."""
    clocks[slot, AGE] = age_at(clocks, slot, now)
    clocks[slot, SINCE], clocks[slot, SPEED] = now, speed


@inline_jit
def end_of_life(clocks: Floats, slot: int) -> float:
    left, speed = clocks[slot, LIFE] - clocks[slot, AGE], clocks[slot, SPEED]
    return float(clocks[slot, SINCE] + left / speed) if speed > 0 else math.inf


@inline_jit
def integrate(areas: Floats, row: int, level: int, now: float) -> None:
    """Bring a time integral up to date, before its level changes."""
    areas[row, AREA] += level * (now - areas[row, SINCE])
    areas[row, SINCE] = now


@inline_jit
def add_turn(agenda: Indices, phase: int, subject: int) -> None:
    turn, place = phase << SUBJECT_BITS | subject, agenda[END]
    while place > agenda[NEXT] and agenda[place - 1] > turn:
        agenda[place] = agenda[place - 1]
        place -= 1
    agenda[place] = turn
    agenda[END] += 1


@inline_jit
def take_turn(agenda: Indices) -> tuple[int, int]:
    """The next phase and subject."""
    turn = agenda[agenda[NEXT]]
    agenda[NEXT] += 1
    return turn >> SUBJECT_BITS, turn & ((1 << SUBJECT_BITS) - 1)


@inline_jit
def join_line(links: Indices, head: int, unit: int) -> None:
    last = links[head, AHEAD]
    links[unit, AHEAD], links[unit, BEHIND] = last, head
    links[last, BEHIND] = links[head, AHEAD] = unit


@inline_jit
def leave_line(links: Indices, unit: int) -> None:
    """Nothing changes for a unit that is in none."""
    ahead, behind = links[unit, AHEAD], links[unit, BEHIND]
    links[ahead, BEHIND], links[behind, AHEAD] = behind, ahead
    links[unit, AHEAD] = links[unit, BEHIND] = unit


@inline_jit
def record(log: Floats, now: float, event: int, subject: int) -> None:
    if len(log):
        write(log, (now, float(event), float(subject)))


@inline_jit
def copy(source: Indices, target: Indices) -> None:
    """Save or load a state's memory."""
    for word in range(len(source)):
        target[word] = source[word]
