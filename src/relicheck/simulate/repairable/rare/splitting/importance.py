"""The importance function: how many particles stand for one history in its present state.

It is 1 plus a term for each partition. When a failure that could be forced takes a history to
another bin, the term rises to that bin's entry in the table. Any other change can only lower it, so
that nothing but a forced failure ever calls for clones.

For the state at a horizon only the last moments count. The table is then multiplied by a boost,
which grows in steps as the inverse of the time left, up to `Plan.max_boost`.
"""

from numpy.random import Generator

from relicheck.simulate.compilation.jit import called_jit, inline_jit
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable.rare.splitting import bins as digit
from relicheck.simulate.repairable.rare.splitting.particles import (
    BOOST,
    FAILED,
    FLUX,
    HIDDEN,
    IMPORTANCE,
    THRESHOLD,
    Design,
    Particle,
    is_at_rest,
)
from relicheck.simulate.repairable.state import NONE, State

# What `count` does with a change: it only asks for the gain, or makes a forced or another change.
ASK, FORCED, UNFORCED = range(3)


@inline_jit
def reset(design: Design, one: Particle) -> None:
    """To the state in which nothing has failed."""
    for partition in range(len(one.places)):
        one.places[partition], one.terms[partition] = design.bins.first_bin[partition], 0.0
    for counter in range(one.counts.shape[1]):
        one.counts[FAILED, counter] = one.counts[HIDDEN, counter] = 0
    one.values[IMPORTANCE] = 1.0


@called_jit
def count(
    design: Design, one: Particle, counter: int, failed: int, hidden: int, how: int, flux: float
) -> float:
    """Add to a counter and to that of its group. Gives the rise in importance if this is forced.

    In tuning, the `flux` is added to each bin that the change leads to.
    """
    bins, gain = design.bins, 0.0
    while counter != NONE:
        was_failed, was_hidden = one.counts[FAILED, counter], one.counts[HIDDEN, counter]
        for row in range(bins.first_digit[counter], bins.first_digit[counter + 1]):
            partition, cap = bins.digits[row, digit.PARTITION], bins.digits[row, digit.CAP]
            shift = bins.digits[row, digit.FAILED_STRIDE] * _capped(was_failed, failed, cap)
            shift += bins.digits[row, digit.HIDDEN_STRIDE] * _capped(was_hidden, hidden, cap)
            if shift:
                gain += _move(design, one, partition, one.places[partition] + shift, how, flux)
        if how != ASK:
            one.counts[FAILED, counter] += failed
            one.counts[HIDDEN, counter] += hidden
        counter = bins.groups[counter] if counter < len(bins.groups) else NONE
    return gain


@inline_jit
def rise(rng: Generator, one: Particle, gain: float, is_birth: bool) -> None:
    """A clone's threshold lies anywhere within the rise that it is born of."""
    if is_birth:
        one.values[THRESHOLD] = one.values[IMPORTANCE] + gain * rng.random()
    one.values[IMPORTANCE] += gain


@inline_jit
def _capped(before: int, change: int, cap: int) -> int:
    return min(before + change, cap) - min(before, cap)


@inline_jit
def _move(design: Design, one: Particle, partition: int, to: int, how: int, flux: float) -> float:
    term, target = one.terms[partition], one.values[BOOST] * design.table[to]
    if len(design.tallies):
        design.tallies[FLUX, to] += flux
    if how != ASK:
        one.places[partition] = to
        if target > term if how == FORCED else 0 <= target < term:
            one.terms[partition] = target
    return float(max(target - term, 0.0))


@inline_jit
def follow_state(design: Design, state: State, one: Particle) -> None:
    """Take in whatever has changed in the plant, beyond what was counted as forced."""
    model, weight = design.model, 1 / one.values[IMPORTANCE]
    common = one.counts.shape[1] - 1
    for block in range(len(model.blocks) + one.counts[FAILED, common]):
        if block < len(model.blocks):
            counter, failed, hidden = block, state.down[block], _hidden(design, state, block)
        else:
            counter, failed, hidden = common, int(not is_at_rest(model, state)), 0
        failed, hidden = failed - one.counts[FAILED, counter], hidden - one.counts[HIDDEN, counter]
        if failed or hidden:
            count(design, one, counter, failed, hidden, UNFORCED, weight)
    importance = 1.0
    for partition in range(len(one.terms)):
        importance += one.terms[partition]
    one.values[IMPORTANCE] = importance


@inline_jit
def _hidden(design: Design, state: State, block: int) -> int:
    blocks, hidden = design.model.blocks, 0
    if state.down[block]:
        for unit in range(blocks[block, at.FIRST_UNIT], blocks[block, at.END_UNIT]):
            hidden += state.status[unit] == at.HIDDEN
    return hidden
