"""The replay of a redundant plant.

Both engines draw the same first cycles. After that the kernel takes a unit's next life from a
buffer when it fails, and its next repair time when it is repaired. SimPy draws both at the repair,
so every unit gets a script with the numbers that it took from the buffers.
"""

import math
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from relicheck.scenarios.models.redundancy import Element, Redundancy
from relicheck.simulate import coupling, event_log
from relicheck.simulate.acceleration import made_likely, with_median_near
from relicheck.simulate.coupling import Draw
from relicheck.simulate.experiment import Runs
from relicheck.simulate.histories import Outputs, Terms, outcome_of
from relicheck.simulate.models.redundancy import kernel, processes
from relicheck.simulate.models.redundancy.system import Group, System, Timing, build_system
from relicheck.simulate.models.redundancy.variate_buffers import spawn_streams
from relicheck.simulate.models.redundancy.warm_up import RunPlan
from relicheck.simulate.replay import (
    KERNEL_MARGIN,
    MAX_HISTORY_EVENTS,
    NO_LIMIT,
    Pairing,
    Replay,
    replay_variants,
)
from relicheck.simulate.trace import Event, Observe, unit_names

RUNS = 2  # in a history, so that what one run leaves to the next is seen
EVENTS_PER_RUN = 80
# A larger plant takes too long to set up, and only parts of it are replayed.
MAX_UNITS, MAX_GROUPS = 2000, 100
# A part has so many elements, and units of each make. Its states are few enough to come about.
FEW_ELEMENTS, FEW_UNITS = 6, 3
# Of accelerated units, in repair times: from mostly down to mostly up.
LIVES = (1, 4, 16)
PHRASES = {"failed": "{} fails", "taken down": "{} fails", "repaired": "repair of {} ends"}
MEASURES = ("the lost output", "the share of time degraded")


def replay(scenario: Redundancy, rng: Generator) -> Replay:
    whole = build_system(scenario)
    if whole.size > MAX_UNITS or len(whole.groups) > MAX_GROUPS:
        whole = build_system(_part_of(scenario, rng))
    accelerated = [_accelerated(build_system(_part_of(scenario, rng)), life) for life in LIVES]
    return replay_variants([partial(_pair, system) for system in (whole, *accelerated)], rng)


def _part_of(scenario: Redundancy, rng: Generator) -> Redundancy:
    """A few elements at random, with those of a measured state, each with a few units."""
    elements, states = scenario.element, scenario.state
    measured = states[rng.integers(len(states))].down if states else ()
    others = (elements[index].name for index in rng.permutation(len(elements))[:FEW_ELEMENTS])
    names = set([*dict.fromkeys([*measured, *others])][: max(FEW_ELEMENTS, len(measured))])
    crews = scenario.reality.crews and min(scenario.reality.crews, 2)
    return scenario.model_copy(
        update={
            "element": tuple(_with_few_units(each) for each in elements if each.name in names),
            "state": tuple(state for state in states if names.issuperset(state.down)),
            "reality": scenario.reality.model_copy(update={"crews": crews}),
        }
    )


def _with_few_units(element: Element) -> Element:
    installed = element.installed()
    counts = [min(count, FEW_UNITS) for _, count in installed]
    size, before = sum(counts), sum(count for _, count in installed)
    options = zip(element.option, counts, strict=False)
    return element.model_copy(
        update={
            "units": size,
            "option": tuple(option.model_copy(update={"units": n}) for option, n in options),
            "needed": math.ceil(element.needed * size / before),
            "unit_capacity": element.unit_capacity and element.unit_capacity * (before / size),
        }
    )


def _accelerated(system: System, life: float) -> System:
    """With repairs of about 1 and lives of about `life`."""

    def accelerated(group: Group) -> Group:
        if not (timing := group.timing):
            return replace(group, unavailability=group.unavailability and 1 / (1 + life))
        timing = Timing(with_median_near(timing.life, life), with_median_near(timing.repair, 1))
        return replace(group, timing=timing)

    elements = (replace(e, common_cause=made_likely(e.common_cause)) for e in system.elements)
    return replace(system, groups=tuple(map(accelerated, system.groups)), elements=tuple(elements))


def _short_plan(system: System) -> RunPlan:
    """Too short a warm-up biases both engines alike, which does no harm here."""
    rate = sum(2 * group.size / timing.cycle for group, timing in system.timed())
    length = EVENTS_PER_RUN / rate if rate else 1.0
    warm_up = length / 4 if rate and not system.independent else 0.0
    warm_ups = (warm_up,) * len(system.elements)
    return RunPlan(length, warm_ups, warm_ups)


def _pair(system: System, seed: int) -> Pairing:
    plan, rng = _short_plan(system), np.random.default_rng(seed)
    capacity = MAX_HISTORY_EVENTS + RUNS * system.mission_units
    log, limit = event_log.new_log(capacity, kernel.LOG_COLUMNS), KERNEL_MARGIN * capacity
    outcome = outcome_of(lambda: _named(kernel.sample(system, plan, rng, RUNS, limit, log)))
    logged = event_log.read(log)
    rows = logged if system.independent else _while_resolved(logged)
    cut_short = event_log.has_overflowed(log) or len(rows) < len(logged)
    units = [
        (name, group) for group in system.groups for name in unit_names(group.name, group.size)
    ]
    events: list[list[Event]] = [[] for _ in range(RUNS)]
    for run, time, unit, more_down in rows:
        event = "failed" if more_down > 0 else "repaired"
        events[int(run)].append(Event(time, units[int(unit)][0], event))
    scripts = _scripts(system, rows, np.random.default_rng(seed))

    def run_simpy(observe: Observe) -> Outputs:
        twin, spare = np.random.default_rng(seed), np.random.default_rng(0)
        twin.spawn(2 * len(system.groups))  # as for the buffers, so that the first cycles follow
        coupled = [
            processes.Unit(number, name, group, coupling.following(scripts[number], spare))
            for number, (name, group) in enumerate(units)
        ]
        return _named(processes.make_runs(system, plan, coupled, twin, RUNS, NO_LIMIT, observe))

    # The clock may start long before 0, and has only so many digits.
    clock = max([plan.length, *(-run[0].time for run in events if run)])
    sizes = _named(Runs(0, np.tile([system.full_output, 1.0], (RUNS, 1))))
    return Pairing(
        outcome.with_events(events, cut_short=cut_short),
        run_simpy,
        Terms(PHRASES, {"time": clock, **sizes}),
        max_steps=10 * (len(rows) + RUNS * system.size + 5),
        work=len(rows) + RUNS * system.size // 2 + 12 * len(system.groups),
    )


def _while_resolved(rows: list[list[float]]) -> list[list[float]]:
    """The rows before the instant at which a unit first fails, is repaired and fails again.

    Its times were then too short for the clock, and its place in the queue is anyone's guess.
    """
    seen: set[tuple[float, ...]] = set()
    for row in rows:
        if tuple(row) in seen:
            return [earlier for earlier in rows if earlier[:2] < row[:2]]
        seen.add(tuple(row))
    return rows


def _scripts(system: System, rows: list[list[float]], twin: Generator) -> dict[int, list[Draw]]:
    """By unit, the draws of its cycles: the common cause, the life and the repair time."""
    rngs, cause_rngs = spawn_streams(system, twin)
    indices = [index for index, group in enumerate(system.groups) for _ in range(group.size)]
    scripts: dict[int, list[Draw]] = defaultdict(list)
    next_life: dict[float, list[Draw]] = defaultdict(list)
    for _, _, unit, more_down in rows:
        group = system.groups[index := indices[int(unit)]]
        if not group.timing:
            continue
        if more_down > 0:
            has_cause = system.elements[group.element].common_cause
            cause = [cause_rngs[index].random()] if has_cause else []
            next_life[unit] = [*cause, *coupling.take(rngs[2 * index], group.timing.life)]
        else:
            repair = coupling.take(rngs[2 * index + 1], group.timing.repair)
            scripts[int(unit)] += next_life[unit] + repair
    return scripts


def _named(batch: Runs) -> Outputs:
    return {
        f"{measure} in run {run}": value
        for run, values in enumerate(batch.numerators.tolist(), start=1)
        for measure, value in zip(MEASURES, values, strict=True)
    }
