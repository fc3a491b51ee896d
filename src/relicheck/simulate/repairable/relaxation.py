"""How long a plant remembers its initial state: estimates of its time scales, on the safe side.

A relaxation time is that in which the initialisation bias falls by a factor of e. A warm-up is
several of the longest one, and outlasts all but the rarest lives and repairs that it begins with.
"""

import math
from functools import cached_property

from relicheck.simulate.distributions import Distribution, Exponential, Fixed
from relicheck.simulate.repairable.system import Block, System
from relicheck.simulate.safety_factors import (
    LOCKED_SPREAD,
    TAIL_RELAXATIONS,
    WARM_UP_RELAXATIONS,
    WARM_UP_TOL,
)
from relicheck.simulate.steady_state import relaxation_cycles

NO_TIME = Fixed(0.0)


class TimeScales:
    """Those of a system. They raise OverflowError where a mean is too large for a float."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.restored = [block for block in system.blocks if block.is_restored]
        lasting = tuple(b.count * (b.chances.failed_at_start == 1) for b in system.blocks)
        self.loads = dict(zip(system.tree.names, system.speeds(lasting), strict=True))
        served: list[list[Block]] = [[] for _ in system.pools]
        for block in self.restored:
            if block.pool is not None:
                served[block.pool].append(block)
        self.queues = [self._queue(*each) for each in zip(system.pools, served, strict=True)]

    def failure_rate(self, block: Block) -> float:
        """Of all its units together, while they are all sound."""
        own = self.loads[block.name] * _ageing_units(block) / _life(block).mean()
        return own + (block.count / block.shock.mean() if block.shock else 0)

    def stay(self, block: Block) -> float:
        """How long a unit that is found down stays so."""
        return _repair(block).length_biased_mean() + self._delay(block)

    @cached_property
    def units_down(self) -> float:
        return sum(self.failure_rate(b) * self._down_time(b) for b in self.restored)

    @cached_property
    def event_rate(self) -> float:
        """Failures and repairs in a unit of time."""
        rates = ((self.failure_rate(b), b.count / self._down_time(b)) for b in self.restored)
        return sum(2 * min(pair) for pair in rates)

    def is_memoryless(self, block: Block) -> bool:
        """Whether its units forget their start as soon as their first repairs could be over."""
        life = _life(block)
        return isinstance(life, Exponential) and life.mean() >= _repair(block).mean()

    def is_locked(self, block: Block) -> bool:
        """Whether its units keep their phases, by fixed times or by the calendar of its tests."""
        life, repair = _life(block), _repair(block)
        if self.is_memoryless(block):
            return False
        spread = math.sqrt(sum(time.scv() * time.mean() ** 2 for time in (life, repair)))
        interval = block.test.interval if block.test else 0.0
        return spread == 0 or spread < LOCKED_SPREAD * interval < LOCKED_SPREAD * life.mean()

    def warm_up(self, block: Block, *, from_new: bool) -> float:
        """Unless `from_new`, a block that is not memoryless starts as if it were independent."""
        error = 1.0 if from_new or self.is_memoryless(block) else self._error_of_start(block)
        if not error:
            return 0.0
        queue = self.queues[block.pool][0] if block.pool is not None else 0.0
        recovery = _repair(block).quantile(1 - WARM_UP_TOL)
        recovery += WARM_UP_RELAXATIONS * (queue + self._delay(block))
        relaxations = WARM_UP_RELAXATIONS + math.log(error)
        if self.is_memoryless(block) or relaxations <= 0:
            return recovery
        life, keeps = _life(block), self._keeps(block)
        cycles = relaxation_cycles(life, _repair(block), resets=float(self.is_locked(block)))
        longest = life.residual_life(0, TAIL_RELAXATIONS * relaxations)
        ageing = relaxations * (cycles + keeps / (1 - keeps)) * _typical_life(life, keeps)
        repairs = relaxations * cycles * self._down_time(block)
        return recovery + repairs + max(ageing, longest) / self.slowest_speed(block)

    def time_to_wear_out(self, block: Block) -> float:
        """By when all the units of a block that is never repaired have failed, if they ever do."""
        lives = block.count * _life(block).quantile(1 - WARM_UP_TOL) / self.slowest_speed(block)
        return (
            min(lives, block.shock.quantile(1 - WARM_UP_TOL) * self._stops)
            if block.shock
            else lives
        )

    def slowest_speed(self, block: Block) -> float:
        """A unit's mean speed. One that is usually cold ages only during others' repairs."""
        shares = (self.failure_rate(b) * self._down_time(b) for b in self.restored)
        load = self.loads[block.name] or min([1.0, *filter(None, shares)])
        return load * _ageing_units(block) / block.count / self._stops

    @property
    def _stops(self) -> float:
        """Calendar time over operating time."""
        return 1 + self.units_down if self.system.stop_when_down else 1.0

    def _error_of_start(self, block: Block) -> float:
        """By what share of its cycle a unit is disturbed, by the others and by its tests."""
        system, chances = self.system, block.chances
        has_spares = (block.running or block.count) < block.count
        is_struck = bool(block.shock or chances.common_cause)
        if system.shares_load or has_spares or is_struck or self._keeps(block):
            return 1.0
        return min(self._delay(block) / _life(block).mean() + self._stops - 1, 1.0)

    def _keeps(self, block: Block) -> float:
        return 0.0 if isinstance(block.life, Exponential) else self.system.reality.repair_keeps

    def _down_time(self, block: Block) -> float:
        return _repair(block).mean() + self._delay(block)

    def _delay(self, block: Block) -> float:
        """From a failure to the start of its repair."""
        wait = self.queues[block.pool][1] if block.pool is not None else 0.0
        if block.test is None:
            return wait
        tests = 1 / (1 - miss) if (miss := block.chances.test_misses) < 1 else math.inf
        return wait + block.test.interval * (tests + self.system.reality.test_delay)

    def _queue(self, pool: tuple[int, int, str | None], blocks: list[Block]) -> tuple[float, float]:
        """A queue's relaxation time and its wait, as in an M/G/1 queue of finite size."""
        crews, units, _ = pool
        if crews >= units:
            return 0.0, 0.0
        load = sum(self.failure_rate(b) * _repair(b).mean() for b in blocks) / crews
        if self.system.shares_load or self.system.reality.common_cause:
            load = 1.0
        service = max(_repair(block).length_biased_mean() for block in blocks) / crews
        # With cold spares the queue is a random walk, which needs the square of its range.
        spares = sum(block.count - (block.running or block.count) for block in blocks)
        if load >= 1:
            return service * (units + spares**2), service * units
        steps = min((1 - math.sqrt(load)) ** -2, units + spares**2)
        return service * steps, service * min(load / (1 - load), units)


def _life(block: Block) -> Distribution:
    return block.life or Fixed(math.inf)


def _repair(block: Block) -> Distribution:
    return block.repair or NO_TIME


def _ageing_units(block: Block) -> float:
    running = block.running or block.count
    return running + block.dormancy * (block.count - running)


def _typical_life(life: Distribution, keeps: float) -> float:
    """The mean life, or if that is longer, a usual one at the age that repairs come to leave."""
    age = 0.0
    for _ in range(min(math.ceil(WARM_UP_RELAXATIONS * keeps / (1 - keeps)), 1000)):
        age = keeps * (age + life.residual_life(age, 1.0))
    return max(life.mean(), life.residual_life(age, 1.0))
