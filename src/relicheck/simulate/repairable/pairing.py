"""The replay of a repairable plant, for missions, lifetimes and the long run.

Both engines take their random numbers in the same order, so each simply gets the same seed.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.scenarios.errors import quote
from relicheck.scenarios.repairable import Repairable
from relicheck.simulate import event_log
from relicheck.simulate.histories import Outputs, Terms, outcome_of
from relicheck.simulate.repairable import events, histories, kernel, long_run, throughput
from relicheck.simulate.repairable.observation import AREAS, Observations, Window
from relicheck.simulate.repairable.state import pack_system
from relicheck.simulate.repairable.system import System
from relicheck.simulate.repairable.variants import FEW_BLOCKS, FEW_UNITS, MAX_UNITS, variants_of
from relicheck.simulate.replay import (
    KERNEL_MARGIN,
    MAX_HISTORY_EVENTS,
    NO_LIMIT,
    Pairing,
    Replay,
    Variant,
    replay_variants,
)
from relicheck.simulate.trace import Event, Observe, unit_names

RUNS = 3  # in a history, so that what one run leaves to the next is seen
MIN_LOGGED = 4  # events, however costly each is
WINDOW_EVENTS = 20  # in a window of the long run, and in its warm-up
PHRASES = {word: f"{{}} {word}" for word in events.WORDS.values()} | {
    "fails by common cause": "{} fails",
    "fails to start": "{} fails",
    "repair starts": "repair of {} starts",
    "repair ends": "repair of {} ends",
}


def replay(scenario: Repairable, rng: Generator, *, ends_at_failure: bool) -> Replay:
    """Of the histories up to the first system failure, or else of all kinds."""
    variants: list[Variant] = []
    for system in variants_of(scenario):
        variants += _first_failures(system) if ends_at_failure else _all_kinds(system)
    return replay_variants(variants, rng)


def _first_failures(system: System) -> list[Variant]:
    replayer = _Replayer(system)
    mission = Window(system.horizon, True, ends_at_failure=True, cuts=replayer.cuts)
    lifetime = Window(ends_at_failure=True, quantities=1, cuts=replayer.cuts)
    return [partial(replayer.pair, lambda *_, same=each: same) for each in (mission, lifetime)]


def _all_kinds(system: System) -> Iterator[Variant]:
    replayer, quantities = _Replayer(system), AREAS + len(system.blocks) + len(system.pools)
    has_lives = any(block.life for block in system.blocks)
    windows = [Window(ends_at_failure=True, quantities=1)] if has_lives else []
    if system.horizon < math.inf or not has_lives:
        length = system.horizon if has_lives else 1.0
        windows.append(Window(length, is_mission=True, quantities=quantities))
    for window in windows:
        yield partial(replayer.pair, lambda *_, same=window: same._replace(cuts=replayer.cuts))
    if any(block.is_restored for block in system.blocks) and (plan := long_run.plan(system)):
        settled = _Replayer(plan.system)
        yield partial(settled.pair, partial(_short_window, plan, settled, quantities))


def _short_window(
    plan: long_run.LongRun, replayer: "_Replayer", quantities: int, rng: Generator, runs: int
) -> Window:
    """One that a history's events can reach the end of."""
    window = plan.window(rng, runs)
    span = min(WINDOW_EVENTS * (plan.warm_up + plan.length) / plan.events, plan.length)
    period = window.period if plan.system.has_tests else min(window.period, span / 4)
    return window._replace(
        length=period * math.ceil(span / period) if period else span,
        period=period,
        warm_ups=np.minimum(window.warm_ups, span),
        quantities=quantities,
        cuts=replayer.cuts,
    )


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
        self.model = pack_system(system, self.cuts)
        self.runs = RUNS if system.size <= MAX_UNITS else 1
        self.weight = throughput.simpy_event_weight(system)

    def pair(self, window_for: Callable[[Generator, int], Window], seed: int) -> Pairing:
        system, runs = self.system, self.runs
        window = window_for(np.random.default_rng([seed, 1]), runs)
        capacity = max(MAX_HISTORY_EVENTS // self.weight, MIN_LOGGED)
        log = event_log.new_log(capacity, events.LOG_COLUMNS)
        limit = KERNEL_MARGIN * capacity * self.weight + runs * system.size

        def run_kernel() -> Outputs:
            rng = np.random.default_rng(seed)
            return self.outputs(window, kernel.observe(self.model, window, rng, runs, limit, log))

        def run_simpy(observe: Observe) -> Outputs:
            rng = np.random.default_rng(seed)
            return self.outputs(
                window, histories.observe(system, window, rng, runs, NO_LIMIT, observe)
            )

        outcome = outcome_of(run_kernel)
        compiled = outcome.with_events(self.read(log), cut_short=event_log.has_overflowed(log))
        # Sums over time are rounded as the clock is.
        length = window.length if window.length < math.inf else 0.0
        scales = {name: scale * length for name, scale in self.quantities(window).items()}
        return Pairing(
            compiled,
            run_simpy,
            Terms(PHRASES, {"time": 0.0, **scales}),
            max_steps=(compiled.size + runs + 1) * (6 * system.size + 20),
            work=compiled.size * self.weight + runs * system.size // 2,
        )

    def quantities(self, window: Window) -> dict[str, float]:
        """The name of each of the runs' sums, and how fast it may grow."""
        system = self.system
        named = [
            ("the time to failure" if window.ends_at_failure else "the time observed", 1),
            ("the downtime", 1),
            ("the number of system failures", 0),
            ("the lost output", system.demand),
            ("whether the system fails", 0),
            ("whether the system ends down", 0),
            *((f"the downtime of {quote(block.name)}", 1) for block in system.blocks),
            *(
                (f"the work of the crews of {quote(p.owner or 'the plant')}", 1)
                for p in system.pools
            ),
        ]
        runs = range(1, self.runs + 1)
        kept = named[: window.quantities]
        return {f"{name} in run {run}": scale for run in runs for name, scale in kept}

    def outputs(self, window: Window, seen: Observations) -> Outputs:
        sets = [f" with {' and '.join(map(quote, names))} down" for names in self.watched]
        names = [
            *self.quantities(window),
            *(f"the number of failed missions{s}" for s in ("", *sets)),
        ]
        return dict(zip(names, [*seen.sums.ravel().tolist(), *seen.hits.tolist()], strict=True))

    def read(self, log: Floats) -> list[list[Event]]:
        """The events by run."""
        runs: list[list[Event]] = []
        for time, event, number in event_log.read(log):
            if event == events.RUN_BEGINS:
                runs.append([])
                continue
            subjects = self.names if event < events.SHOCK else self.system.tree.names
            subject = subjects[int(number)] if event < events.SYSTEM_FAILS else "system"
            runs[-1].append(Event(time, subject, events.WORDS[int(event)]))
        return runs
