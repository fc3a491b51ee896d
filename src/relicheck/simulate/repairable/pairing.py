"""The replay of load sharing, for missions and for lifetimes.

Simultaneous events draw in another order in each engine, so every unit gets a script of its own.
For a common cause the kernel draws one uniform number an instant, and SimPy one for each failure.
The least of SimPy's numbers is made the same quantile as the kernel's.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import combinations, groupby

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.scenarios.errors import quote
from relicheck.scenarios.repairable import Repairable
from relicheck.simulate import coupling, event_log
from relicheck.simulate.acceleration import made_likely, with_median_near
from relicheck.simulate.coupling import Draw
from relicheck.simulate.experiment import Hits, Runs
from relicheck.simulate.histories import Outputs, Terms, outcome_of
from relicheck.simulate.repairable import kernel, processes
from relicheck.simulate.repairable.system import TIE_TOL, System
from relicheck.simulate.repairable.throughput import simpy_event_weight
from relicheck.simulate.replay import (
    KERNEL_MARGIN,
    MAX_HISTORY_EVENTS,
    NO_LIMIT,
    Pairing,
    Replay,
    replay_variants,
)
from relicheck.simulate.trace import Event, Observe, unit_names

RUNS = 3  # in a history, so that what one run leaves to the next is seen
MIN_LOGGED = 4  # events, however costly each is
# A larger system seldom fails within a replay, so a few of its units are also replayed alone.
MAX_UNITS = 16
MAX_WHOLE_UNITS = 2000  # beyond this only those few, since one start takes SimPy too long
FEW_BLOCKS, FEW_UNITS = 4, 3
# Instants closer than this share of the clock may be one instant to the other engine.
RESOLUTION = 10 * TIE_TOL
PHRASES = {
    "fails": "{} fails",
    "repair starts": "repair of {} starts",
    "repair ends": "repair of {} ends",
}
# The draws of one run, by the number of the unit or `kernel.SYSTEM`.
Scripts = dict[int, list[Draw]]


def replay(scenario: Repairable, rng: Generator) -> Replay:
    if sum(unit.count for unit in scenario.unit) > MAX_WHOLE_UNITS:
        scenario = _few_units(scenario)
    system = System(scenario)
    if system.size <= MAX_UNITS:
        accelerated = [_accelerated(scenario, life) for life in (1, system.size)]
    else:
        unshared = scenario.model_copy(update={"sharing_exponent": 0, "load": ()})
        accelerated = [_accelerated(unshared, 1), _accelerated(_few_units(scenario), 4)]
    replayers = map(_Replayer, [system, *accelerated])
    variants = [partial(each.pair, mission) for each in replayers for mission in (True, False)]
    return replay_variants(variants, rng)


def _accelerated(scenario: Repairable, life: float) -> System:
    """With repairs of about 1, lives of about `life`, and a mission of a few lives."""
    system = System(scenario)
    system.lives = [with_median_near(each, life) for each in system.lives]
    system.repairs = [each and with_median_near(each, 1) for each in system.repairs]
    system.horizon = 3 * system.lives[0].quantile(0.5)
    common_cause = made_likely(system.reality.common_cause)
    system.reality = system.reality.model_copy(update={"common_cause": common_cause})
    return system


def _few_units(scenario: Repairable) -> Repairable:
    """Its first units in parallel, with the loads that these can have."""
    units = scenario.unit[:FEW_BLOCKS]
    counts = Counter({unit.name: min(unit.count, FEW_UNITS) for unit in units})
    changes = {
        "unit": tuple(unit.model_copy(update={"count": counts[unit.name]}) for unit in units),
        "load": tuple(
            load.model_copy(update={"speed": {n: s for n, s in load.speed.items() if n in counts}})
            for load in scenario.load
            if Counter(load.down) <= counts
        ),
        "crews": scenario.crews and 1,
    }
    return scenario.model_copy(update=changes | {"needed": 1, "top": None, "gate": ()})


class _Replayer:
    """Makes the histories of one system."""

    def __init__(self, system: System) -> None:
        self.system, tree = system, system.tree
        blocks = list(zip(tree.names, tree.counts, strict=True))
        self.names = [unit for name, count in blocks for unit in unit_names(name, count)]
        # Any set of units is counted as a cut set is, and small ones are often down.
        first = [name for name, count in blocks[:FEW_BLOCKS] for _ in range(min(count, FEW_UNITS))]
        self.watched = sorted({names for size in (1, 2, 3) for names in combinations(first, size)})
        self.cuts = [tree.unit_set(names) for names in self.watched]
        self.model = kernel.pack_system(system, self.cuts)
        self.runs = RUNS if system.size <= MAX_UNITS else 1
        sharing = system.size // 4 if system.sharing_exponent or system.loads else 0
        self.weight = simpy_event_weight(system) + min(sharing, MAX_UNITS) + len(tree.gates) // 20

    def pair(self, mission: bool, seed: int) -> Pairing:
        system, rng, runs = self.system, np.random.default_rng(seed), self.runs
        capacity = max(MAX_HISTORY_EVENTS // self.weight, MIN_LOGGED)
        log = event_log.new_log(capacity, kernel.LOG_COLUMNS)
        limit = KERNEL_MARGIN * capacity + runs * system.size
        outcome = outcome_of(partial(self.run_kernel, mission, rng, limit, log))
        events, scripts, cut_short = self.read(log, np.random.default_rng(seed))
        compiled = outcome.with_events(events, cut_short=cut_short)
        return Pairing(
            compiled,
            partial(self.run_simpy, mission, scripts),
            Terms(PHRASES, {"time": 0.0}),
            max_steps=(compiled.size + runs + 1) * (4 * system.size + 20),
            work=compiled.size * self.weight + runs * system.size // 2,
        )

    def run_kernel(self, mission: bool, rng: Generator, limit: int, log: Floats) -> Outputs:
        if mission:
            horizon = self.system.horizon
            return self.outputs(kernel.missions(self.model, horizon, rng, self.runs, limit, log))
        return self.outputs(kernel.lifetimes(self.model, rng, self.runs, limit, log))

    def outputs(self, batch: Hits | Runs) -> Outputs:
        if isinstance(batch, Runs):
            times = enumerate(batch.numerators[:, 0].tolist(), start=1)
            return {f"the time to failure in run {run}": time for run, time in times}
        sets = [f" with {' and '.join(map(quote, names))} down" for names in self.watched]
        names = [f"the number of failed missions{each}" for each in ("", *sets)]
        return dict(zip(names, batch.counts.tolist(), strict=True))

    def read(self, log: Floats, twin: Generator) -> tuple[list[list[Event]], list[Scripts], bool]:
        """The events and SimPy's scripts by run, and whether they are cut short."""
        instants = [list(rows) for _, rows in groupby(event_log.read(log), lambda row: row[:2])]
        cut_short = event_log.has_overflowed(log)
        readers: list[_RunReader] = []
        for run in range(self.runs):
            readers.append(reader := _RunReader(self, twin))
            for rows in instants[: -1 if cut_short else None]:
                if rows[0][0] == run and not reader.read_instant(rows):
                    return [each.events for each in readers], [r.scripts for r in readers], True
        return [each.events for each in readers], [each.scripts for each in readers], cut_short

    def run_simpy(self, mission: bool, scripts: list[Scripts], observe: Observe) -> Outputs:
        spare, by_run = np.random.default_rng(0), iter(scripts)

        def couple(plant: processes.Plant) -> None:
            draws: Scripts = next(by_run, defaultdict(list))
            own = {p: iter(draws[unit]) for unit, p in enumerate(plant.processes.values())}
            others = iter(draws[kernel.SYSTEM])

            def script() -> Iterator[Draw]:
                return own.get(process, others) if (process := plant.env.active_process) else others

            plant.rng = coupling.scripted(script, spare)
            observe(plant)

        arguments = (spare, self.runs, NO_LIMIT, couple)
        if mission:
            return self.outputs(processes.missions(self.system, self.cuts, *arguments))
        return self.outputs(processes.lifetimes(self.system, *arguments))


class _RunReader:
    """Turns the log of one run into events, and follows the kernel's draws with its twin."""

    def __init__(self, replayer: _Replayer, twin: Generator) -> None:
        self.system, self.names, self.twin = replayer.system, replayer.names, twin
        self.blocks: list[int] = replayer.model.blocks.tolist()
        self.events: list[Event] = []
        self.scripts: Scripts = defaultdict(list)
        self.failed_at: dict[int, float] = {}
        self.now = -math.inf
        for unit, block in enumerate(self.blocks):
            self.scripts[unit] += coupling.take(twin, self.system.lives[block])

    def read_instant(self, rows: list[list[float]]) -> bool:
        """Whether it lies clear of the instant before. If not, that is dropped as well."""
        now = rows[0][2]
        if now - self.now <= RESOLUTION * now:
            self.events = [event for event in self.events if event.time < self.now]
            return False
        self.now = now
        statuses = {int(unit): status for _, _, _, unit, status, _ in rows}
        is_last = statuses.pop(kernel.SYSTEM, None) is not None
        failed = [u for u in statuses if u not in self.failed_at]
        for unit in failed:
            self.failed_at[unit] = now
            self.add(self.names[unit], "fails")
        for _, _, _, number, status, age in rows:
            if (unit := int(number)) != kernel.SYSTEM and status == kernel.WORKING:
                del self.failed_at[unit]
                life = self.system.lives[self.blocks[unit]]
                self.scripts[unit] += coupling.take(self.twin, life, aged=age > 0)
                self.add(self.names[unit], "repair ends")
        started = [unit for unit, status in statuses.items() if status == kernel.IN_REPAIR]
        for unit in sorted(started, key=self.failed_at.__getitem__):
            if repair := self.system.repairs[self.blocks[unit]]:
                self.scripts[unit] += coupling.take(self.twin, repair)
            # The kernel calls the crews for new failures before it sees that the system is down.
            if not (is_last and self.failed_at[unit] == now):
                self.add(self.names[unit], "repair starts")
        if failed and self.system.reality.common_cause:
            least = -math.expm1(math.log1p(-self.twin.random()) / len(failed))
            self.scripts[kernel.SYSTEM] += [1.0] * (len(failed) - 1) + [least]
        if is_last:
            self.add("system", "fails")
        return True

    def add(self, subject: str, event: str) -> None:
        self.events.append(Event(self.now, subject, event))
