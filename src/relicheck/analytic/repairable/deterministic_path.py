"""The deterministic sample path: the one history in which only fixed times expire.

Until a random time could first have ended, this is what happens for certain, and it gives exact
answers. From then on it is one history among many, but may have a probability above zero. If two of
its events coincide, or one falls on the horizon, the true answer is discontinuous just there. No
number of phases can tell on which side of the jump it stands.
"""

import math
from dataclasses import dataclass

from relicheck.analytic.distributions import Distribution, Fixed
from relicheck.analytic.fault_tree import Down
from relicheck.analytic.repairable.state_graph import RepairableSystem

MAX_CLOCK_UPDATES = 50_000  # events times units, which bounds the time spent on an endless path
TIE_TOL = 1e-12  # times that differ by less than this share are the same instant


@dataclass
class DeterministicPath:
    """Nothing is left to chance before `certain_until`. It ends at `failure`, with `down` down."""

    certain_until: float = math.inf
    failure: float = math.inf
    down: Down = ()
    first_tie: float = math.inf
    meets_horizon: bool = False


class _Clock:
    """One unit's life or repair. `left` is how much of it is sure to remain."""

    def __init__(self, unit: int, time: Distribution, *, is_life: bool) -> None:
        self.unit, self.is_life, self.is_fixed = unit, is_life, isinstance(time, Fixed)
        self.left = float(time.quantile(0))


def follow(system: RepairableSystem, horizon: float) -> DeterministicPath:
    """The path until the system fails, no fixed time runs, or a state recurs past the horizon."""
    if not any(life.quantile(0) for life in system.lives):
        return DeterministicPath(certain_until=0)
    units = [unit for unit, count in enumerate(system.tree.counts) for _ in range(count)]
    clocks = [_Clock(unit, system.lives[unit], is_life=True) for unit in units]
    down, waiting = [0] * len(system.lives), []
    path, now, seen = DeterministicPath(), 0.0, set()
    for _ in range(max(MAX_CLOCK_UPDATES // max(len(units), 10), 10)):
        step, first_random, expired = _advance(clocks, system.speeds(tuple(down)))
        path.certain_until = min(path.certain_until, now + first_random)
        if not expired:
            return path
        now += step
        if math.isclose(now, horizon, rel_tol=TIE_TOL):
            now, path.meets_horizon = horizon, True
        if len(expired) > 1:
            path.first_tie = min(path.first_tie, now)
        for clock in expired:
            down[clock.unit] += 1 if clock.is_life else -1
            if not clock.is_life:
                clocks.append(_Clock(clock.unit, system.lives[clock.unit], is_life=True))
            elif repair := system.repairs[clock.unit]:
                waiting.append(_Clock(clock.unit, repair, is_life=False))
        if system.tree.fails([tuple(down)])[0]:
            path.failure, path.down = now, tuple(down)
            return path
        while waiting and sum(not clock.is_life for clock in clocks) < (system.crews or math.inf):
            clocks.append(waiting.pop(0))
        state = len(waiting), *((c.unit, c.is_life, f"{c.left:.11e}") for c in clocks + waiting)
        if state in seen and now > horizon:
            return path
        seen.add(state)
    path.certain_until = min(path.certain_until, now)
    return path


def _advance(clocks: list[_Clock], speeds: list[float]) -> tuple[float, float, list[_Clock]]:
    """Run to the next fixed event, and take out the clocks that expire at it.

    Gives the time that this takes, how soon within it a random clock could expire, and the clocks.
    """
    rates = {clock: speeds[clock.unit] if clock.is_life else 1 for clock in clocks}
    due = {clock: clock.left / rate if rate else math.inf for clock, rate in rates.items()}
    step = min((due[clock] for clock in clocks if clock.is_fixed), default=math.inf)
    first_random = min((due[clock] for clock in clocks if not clock.is_fixed), default=math.inf)
    if math.isinf(step):
        return step, first_random, []
    for clock in clocks:
        clock.left = max(clock.left - rates[clock] * step, 0)
    expires = {clock: clock.is_fixed and due[clock] <= step * (1 + TIE_TOL) for clock in clocks}
    expired = sorted(filter(expires.get, clocks), key=lambda clock: clock.unit)
    clocks[:] = [clock for clock in clocks if not expires[clock]]
    return step, first_random if first_random < step else math.inf, expired
