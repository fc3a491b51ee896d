"""The one history in which only fixed times run out.

Until a random time could first have ended, this is what happens for certain, and it gives exact
answers. From then on it is one history among many, but may have a probability above zero. If two of
its events coincide, or one falls on the horizon, the true answer has a jump just there. No number
of phases can tell on which side of a jump it stands.
"""

import math
from dataclasses import dataclass

from relicheck.analytic.distributions import distribution
from relicheck.analytic.models.load_sharing.system import Down, System
from relicheck.scenarios.distributions import DistributionSpec, Fixed

MOST_STEPS = 5000
# Times that differ by less than this share are the same instant.
SAME = 1e-12


@dataclass
class Clockwork:
    # Nothing is left to chance before this time.
    certain_until: float = math.inf
    # When this history ends in failure, and what is then down.
    failure: float = math.inf
    down: Down = ()
    first_tie: float = math.inf
    meets_horizon: bool = False


@dataclass
class _Clock:
    """One unit's life or repair. `left` is how much of it is sure to remain."""

    unit: int
    is_life: bool
    is_fixed: bool
    left: float


def follow(system: System) -> Clockwork:
    story, horizon = Clockwork(), system.scenario.horizon
    shortest = [float(distribution(unit.life).quantile(0)) for unit in system.units]
    if not any(shortest):
        return Clockwork(certain_until=0)
    clocks = [
        _wind(place, unit.life, is_life=True)
        for place, unit in enumerate(system.units)
        for _ in range(unit.count)
    ]
    down, waiting = [0] * len(system.units), []
    now, seen = 0.0, set()
    for _ in range(max(MOST_STEPS * 10 // max(len(clocks), 10), 10)):
        step, chance, rung = _advance(clocks, system.speeds(tuple(down)))
        story.certain_until = min(story.certain_until, now + chance)
        if not rung:
            return story
        now += step
        if math.isclose(now, horizon, rel_tol=SAME):
            now, story.meets_horizon = horizon, True
        if len(rung) > 1:
            story.first_tie = min(story.first_tie, now)
        for clock in rung:
            unit = system.units[clock.unit]
            down[clock.unit] += 1 if clock.is_life else -1
            if not clock.is_life:
                clocks.append(_wind(clock.unit, unit.life, is_life=True))
            elif unit.repair:
                waiting.append(_wind(clock.unit, unit.repair, is_life=False))
        if system.fails([tuple(down)])[0]:
            story.failure, story.down = now, tuple(down)
            return story
        crews = system.scenario.crews or math.inf
        while waiting and sum(not clock.is_life for clock in clocks) < crews:
            clocks.append(waiting.pop(0))
        picture = _picture(clocks), _picture(waiting)
        if picture in seen and now > horizon:
            return story
        seen.add(picture)
    story.certain_until = min(story.certain_until, now)
    return story


def _wind(unit: int, law: DistributionSpec, *, is_life: bool) -> _Clock:
    return _Clock(unit, is_life, isinstance(law, Fixed), float(distribution(law).quantile(0)))


def _advance(clocks: list[_Clock], speeds: list[float]) -> tuple[float, float, list[_Clock]]:
    """Run to the next fixed event, and take out the clocks that ring at it.

    Also gives the time that this takes, and how soon within it a random clock could have rung.
    """
    paces = [speeds[clock.unit] if clock.is_life else 1 for clock in clocks]
    due = [(c, c.left / pace if pace else math.inf) for c, pace in zip(clocks, paces, strict=True)]
    step = min((time for clock, time in due if clock.is_fixed), default=math.inf)
    chance = min((time for clock, time in due if not clock.is_fixed), default=math.inf)
    if math.isinf(step):
        return step, chance, []
    for clock, pace in zip(clocks, paces, strict=True):
        clock.left = max(clock.left - pace * step, 0)
    rung = [clock for clock, time in due if clock.is_fixed and time <= step * (1 + SAME)]
    clocks[:] = [clock for clock, time in due if not clock.is_fixed or time > step * (1 + SAME)]
    return step, chance if chance < step else math.inf, sorted(rung, key=lambda clock: clock.unit)


def _picture(clocks: list[_Clock]) -> tuple[tuple[int, bool, str], ...]:
    return tuple((clock.unit, clock.is_life, f"{clock.left:.11e}") for clock in clocks)
