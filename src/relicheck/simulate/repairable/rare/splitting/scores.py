"""What the particles observe, each with the weight 1 / importance."""

from relicheck.arrays import Floats
from relicheck.simulate import crew_queue
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.fault_tree_kernel import is_cut_down
from relicheck.simulate.repairable import observation as sums
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable.rare.splitting import particles as its
from relicheck.simulate.repairable.rare.splitting.particles import Design, Particle
from relicheck.simulate.repairable.state import State

# A run's scores are the quantities of `observation`, and then from the last column backwards: the
# time before the first system failure, and that failure with each cut set down.
UP_TIME, FIRST_CUT = -1, -2


@inline_jit
def score_time(design: Design, state: State, one: Particle, row: Floats) -> None:
    """Add up the time until the end of the step."""
    totals, blocks = state.totals, len(design.model.blocks)
    time = (one.values[its.END] - totals[at.NOW]) / one.values[its.IMPORTANCE]
    row[sums.LENGTH] += time
    row[UP_TIME] += time * (1 - totals[sums.HAS_FAILED])
    if totals[sums.IS_DOWN]:
        row[sums.DOWN_TIME] += time
        tally(design, one, its.DOWN_TIME, time)
    if totals[at.LOSS]:
        row[sums.LOST_OUTPUT] += time * totals[at.LOSS]
        tally(design, one, its.LOST_OUTPUT, time * totals[at.LOSS])
    for area in range(len(row) - sums.AREAS - 1 - len(design.model.tree.cuts)):
        is_block = area < blocks
        level = state.down[area] if is_block else crew_queue.busy_crews(state.queue, area - blocks)
        row[sums.AREAS + area] += time * level


@inline_jit
def score_failure(
    design: Design, state: State, one: Particle, row: Floats, had_failed: bool
) -> None:
    """Add up the system's failure, if the step has brought one."""
    totals, tree, weight = state.totals, design.model.tree, 1 / one.values[its.IMPORTANCE]
    is_first = totals[sums.HAS_FAILED] > had_failed
    if is_first or totals[sums.FAILURES]:
        row[sums.FAILURES] += weight * totals[sums.FAILURES]
        tally(design, one, its.FAILURES, weight)
    if is_first:
        row[sums.HAS_FAILED] += weight
        for cut in range(len(tree.cuts)):
            row[FIRST_CUT - cut] += weight * is_cut_down(tree, cut, state.down)


@inline_jit
def tally(design: Design, one: Particle, kind: int, amount: float) -> None:
    """In tuning, add this to all the bins that the particle is in."""
    for partition in range(len(one.places) if len(design.tallies) else 0):
        design.tallies[kind, one.places[partition]] += amount
