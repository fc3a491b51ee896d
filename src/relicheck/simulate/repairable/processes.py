"""A repairable plant as SimPy processes. This is the definition of the model.

Each unit works until it fails, is found, waits for a crew, is repaired, and works again. Shocks,
proof tests and the start of spares are processes of their own. Whatever is due at one instant takes
its turn, and then the plant sees whether the system is down, and shares out the load anew.
"""

import math
from collections.abc import Iterator
from contextlib import nullcontext

import simpy
from numpy.random import Generator
from simpy.events import ProcessGenerator

from relicheck.simulate.distributions import Distribution
from relicheck.simulate.repairable.equipment import Clock, Group, Unit, groups_of
from relicheck.simulate.repairable.meters import Meters
from relicheck.simulate.repairable.system import (
    COMMON_CAUSES,
    CREW_CALLS,
    FAILURES,
    REPAIRS,
    SHOCKS,
    STARTS,
    TESTS,
    TIE_TOL,
    System,
)
from relicheck.simulate.repairable.throughput import extra_units
from relicheck.simulate.repairable.turns import Turns
from relicheck.simulate.steady_state import Process
from relicheck.simulate.trace import Recorder


class Plant:
    """One history. `start` begins it, and `settle` makes an instant of it happen."""

    def __init__(self, system: System, rng: Generator, horizon: float = math.inf) -> None:
        self.system, self.reality, self.rng, self.horizon = system, system.reality, rng, horizon
        self.env, self.recorder = simpy.Environment(0.0), Recorder()
        self.turns, self.meters = Turns(self.env), Meters(system)
        self.crews = [simpy.Resource(self.env, pool.crews) for pool in system.pools]
        self.groups = groups_of(system)
        self.units = [unit for group in self.groups if group.block.life for unit in group.units]
        self.shocks: list[Clock] = []
        self.moved: list[Unit] = []  # whose speed is to be set at the end of this instant
        self.events = extra_units(system.size)

    def run_unit(self, unit: Unit) -> ProcessGenerator:
        block = unit.group.block
        while True:
            if (yield from self.use_up_life(unit, FAILURES)):
                self.end_life(unit)
            if unit.is_hidden:
                yield self.news_of(unit)  # that a test or a start has found it
            if block.repair:
                yield self.turns.at_once(CREW_CALLS, unit.number)
                yield from self.get_repaired(unit, block.repair)
                self.mark_up(unit, "repair ends")
            elif not unit.is_sound:
                yield self.news_of(unit)  # that a test has restored it, if there is one

    def use_up_life(self, clock: Clock, phase: int) -> Process[bool]:
        """Gives whether its life ended, or else something struck it first."""
        while clock.is_sound:
            try:
                if not clock.speed:
                    yield self.env.event()
                left = (clock.life - clock.age) / clock.speed
                yield from self.turns.after(left, phase, clock.number)
            except simpy.Interrupt:
                continue
            clock.age = clock.life
            return True
        return False

    def end_life(self, unit: Unit) -> None:
        chances = unit.group.block.chances
        self.mark_down(unit, "fails", unit.can_hide and self.occurs(chances.own_hidden))
        if self.occurs(chances.common_cause):
            self.env.process(self.take_all_down())

    def get_repaired(self, unit: Unit, repair: Distribution) -> ProcessGenerator:
        duration, pool = unit.rest_of_repair or repair.draw(self.rng), unit.group.block.pool
        with nullcontext() if pool is None else self.crews[pool].request() as crew:
            if crew is not None:
                yield crew
            self.mark_repair(unit, True)
            yield from self.turns.after(duration, REPAIRS, unit.number)
            self.mark_repair(unit, False)

    def take_all_down(self) -> ProcessGenerator:
        yield self.turns.at_once(COMMON_CAUSES, 0)
        for unit in self.units:
            if unit.is_sound:
                is_hidden = unit.can_hide and self.occurs(unit.group.block.chances.undetected)
                self.mark_down(unit, "fails by common cause", is_hidden)

    def run_shocks(self, group: Group, clock: Clock, gap: Distribution) -> ProcessGenerator:
        while True:
            yield from self.use_up_life(clock, SHOCKS)
            self.note(group.block.name, "takes a shock")
            is_hidden = self.occurs(group.block.chances.shock_hidden)
            for unit in group.units:
                if unit.is_sound:
                    self.mark_down(unit, "fails by common cause", is_hidden and unit.can_hide)
            clock.age, clock.since, clock.life = 0.0, self.env.now, gap.draw(self.rng)

    def start_spares(self, group: Group) -> ProcessGenerator:
        yield self.turns.at_once(STARTS, group.number)
        while group.is_short and group.line:
            spare = group.line[0]
            if spare.is_hidden:
                self.reveal(spare)
            elif self.occurs(group.block.chances.start_fails):
                self.mark_down(spare, "fails to start", is_hidden=False)
            else:
                self.assign(group.line.popleft())
                self.moved.append(spare)
                self.recorder.record(spare.name, "takes over")

    def run_tests(self, group: Group, interval: float) -> ProcessGenerator:
        """Only while there is something to find, since any other test changes nothing."""
        env, turns = self.env, self.turns
        yield turns.at_once(TESTS, group.number)
        if (time := self.next_test(group, interval)) > env.now * (1 + TIE_TOL):
            yield from turns.after(time - env.now, TESTS, group.number)
        while env.now < self.horizon * (1 - TIE_TOL) and self.make_test(group):
            wait = max(self.next_test(group, interval) - env.now, 0)
            yield from turns.after(wait, TESTS, group.number)
        group.awaits_test = False

    def next_test(self, group: Group, interval: float) -> float:
        """The time of the first test that is neither made nor past."""
        earliest, delay = self.env.now * (1 - TIE_TOL), self.reality.test_delay
        latest = max(group.next_test, (earliest - group.first_test) // interval)
        for number in (latest, latest + 1):
            late = delay * self.rng.random() if delay else 0.0
            time, group.next_test = group.first_test + (number + late) * interval, number + 1
            if time >= earliest:
                break
        return time

    def make_test(self, group: Group) -> bool:
        """Gives whether it has missed a failure."""
        self.note(group.block.name, "is tested")
        for unit in group.units:
            if unit.is_hidden and not self.occurs(group.block.chances.test_misses):
                self.reveal(unit)
            if not (unit.is_sound or unit.is_hidden or group.block.repair):
                self.mark_up(unit, "is restored")
        return any(unit.is_hidden for unit in group.units)

    def mark_down(self, unit: Unit, event: str, is_hidden: bool) -> None:
        group, block = unit.group, unit.group.block
        unit.is_sound, unit.is_hidden = False, is_hidden
        unit.set_speed(self.env.now, 0.0)
        self.meters.count(group.number, 1)
        self.note(unit.name, "fails undetected" if is_hidden else event)
        if unit.is_running:
            unit.is_running, group.running = False, group.running - 1
            if group.line:
                self.env.process(self.start_spares(group))
        elif block.life and not is_hidden:
            group.line.remove(unit)
        if block.test and (is_hidden or not block.repair) and not group.awaits_test:
            group.awaits_test = True
            self.env.process(self.run_tests(group, block.test.interval))

    def reveal(self, unit: Unit) -> None:
        unit.is_hidden = False
        if unit.group.block.running:
            unit.group.line.remove(unit)
        self.recorder.record(unit.name, "is found failed")
        unit.tell()

    def mark_repair(self, unit: Unit, is_in_repair: bool) -> None:
        unit.is_in_repair, unit.since, unit.rest_of_repair = is_in_repair, self.env.now, 0.0
        if (pool := unit.group.block.pool) is not None:
            self.meters.busy_crews.change(pool, 1 if is_in_repair else -1, self.env.now)
        if is_in_repair:
            self.recorder.record(unit.name, "repair starts")

    def mark_up(self, unit: Unit, event: str) -> None:
        life, keeps = unit.group.block.life, self.reality.repair_keeps
        assert life is not None
        unit.is_sound, unit.age = True, keeps * unit.age if keeps else 0.0
        unit.life = unit.age + life.draw_residual_life(self.rng, unit.age)
        self.meters.count(unit.group.number, -1)
        self.note(unit.name, event)
        self.assign(unit)
        self.moved.append(unit)
        if not unit.is_running:
            self.recorder.record(unit.name, "waits")
        unit.tell()

    def assign(self, unit: Unit) -> None:
        """It runs at once if too few run, and otherwise goes to the back of the line."""
        if unit.group.is_short:
            unit.is_running = True
            unit.group.running += 1
        else:
            unit.group.line.append(unit)

    def settle(self) -> None:
        """Take the turns of the present instant, and judge the system."""
        self.turns.take(STARTS)
        if has_changed := self.meters.judge():
            self.recorder.record("system", "fails" if self.meters.is_down else "recovers")
        if self.system.shares_load or (self.system.stop_when_down and has_changed):
            self.share_load()
        for unit in self.moved:
            if unit.is_sound and unit.speed != (speed := unit.group.speed_of(unit)):
                unit.set_speed(self.env.now, speed)
                self.recorder.record(unit.name, "changes speed", speed=speed)
        self.moved = []
        self.turns.take(CREW_CALLS)

    def share_load(self) -> None:
        pace = 0.0 if self.system.stop_when_down and self.meters.is_down else 1.0
        speeds = self.system.speeds(tuple(self.meters.down))
        for group, speed in zip(self.groups, speeds, strict=True):
            group.load = pace * speed
        for clock in self.shocks:
            if clock.speed != pace:
                clock.set_speed(self.env.now, pace)
        self.moved = self.units
        self.events += extra_units(len(self.units)) // 2

    def start(self, given: Iterator[float]) -> None:
        """From new, but for what is `given` by slot, as in `Window.starts`."""
        for group in self.groups:
            for unit in group.units:
                self.install(unit, next(given))
        for unit in self.units:
            unit.process = self.env.process(self.run_unit(unit))
        for group in self.groups:
            if gap := group.block.shock:
                next(given)
                self.shocks.append(clock := Clock(group.number, speed=1.0, life=gap.draw(self.rng)))
                clock.process = self.env.process(self.run_shocks(group, clock, gap))
        for group in self.groups:
            if group.block.test and not math.isnan(first := next(given)):
                group.first_test = first

    def install(self, unit: Unit, given: float) -> None:
        block = unit.group.block
        if block.life:
            unit.life = block.life.draw(self.rng) if math.isnan(given) else abs(given)
            self.assign(unit)
            unit.speed = unit.group.speed_of(unit)
            self.recorder.record(
                unit.name, "starts" if unit.is_running else "waits", speed=unit.speed
            )
        if given < 0:
            self.mark_down(unit, "fails", is_hidden=False)
            unit.rest_of_repair = -given
        elif self.occurs(block.chances.failed_at_start):
            self.mark_down(unit, "fails", unit.can_hide and self.occurs(block.chances.undetected))

    def news_of(self, unit: Unit) -> simpy.Event:
        unit.news = self.env.event()
        return unit.news

    def occurs(self, probability: float) -> bool:
        """What is certain takes no random number."""
        return probability > 0 and (probability >= 1 or self.rng.random() < probability)

    def note(self, subject: str, event: str) -> None:
        """Record an event that counts against the budget."""
        self.events += 1
        self.recorder.record(subject, event)
