"""Load sharing inside the kernel: every unit's speed, from the units that are down."""

from relicheck.arrays import Indices
from relicheck.simulate import event_calendar
from relicheck.simulate.compilation.jit import inline_jit, unsigned
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable import steps
from relicheck.simulate.repairable.state import Model, State
from relicheck.simulate.repairable.throughput import UNITS_PER_EVENT


@inline_jit
def share_load(model: Model, state: State, now: float, is_stopped: bool) -> None:
    """Set every speed, from the load that matches if there is one, and rebuild the calendar."""
    pace = 0.0 if is_stopped else 1.0
    units_down, clocks = int(state.totals[at.UNITS_DOWN]), state.clocks
    row, default = _matching_load(model, state.down, units_down), model.default_speeds[units_down]
    for block in range(len(state.loads)):
        state.loads[block] = pace * (default if row == at.NONE else model.speeds[row, block])
    for slot in range(len(model.lives)):
        block, status = unsigned(model.owners[slot]), state.status[slot]
        speed = state.loads[block] if slot < len(model.repairs) else pace
        speed *= model.dormancies[block] if status == at.WAITING else 1.0
        is_ageing = status <= at.WAITING and model.blocks[block, at.HAS_LIFE] > 0
        if is_ageing and speed != clocks[slot, at.SPEED]:
            steps.set_speed(clocks, slot, now, speed)
            event_calendar.pencil_in(state.calendar, slot, steps.end_of_life(clocks, slot))
    event_calendar.rebuild(state.calendar)
    state.totals[at.EVENTS] += len(model.lives) // UNITS_PER_EVENT


@inline_jit
def _matching_load(model: Model, down: Indices, units_down: int) -> int:
    """Without a branch on each block, which the processor could not predict."""
    row = at.NONE
    for load in range(model.first_load[units_down], model.first_load[units_down + 1]):
        differences = 0
        for block in range(model.loads.shape[1]):
            differences |= model.loads[unsigned(load), block] ^ down[block]
        row = row if differences else load
    return row
