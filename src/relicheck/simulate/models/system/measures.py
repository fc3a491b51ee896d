"""The measures of a system: what each is read from, and what a sample must allow for."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial

from relicheck.scenarios.models.system import HOURS_PER_YEAR, SHOWN
from relicheck.simulate.experiment import SHARE_FLOOR, Measure, Total
from relicheck.simulate.repairable import throughput
from relicheck.simulate.repairable.experiments import Reading
from relicheck.simulate.repairable.long_run import LongRun
from relicheck.simulate.repairable.observation import (
    AREAS,
    DOWN_TIME,
    FAILURES,
    HAS_FAILED,
    IS_DOWN,
    LENGTH,
    LOST_OUTPUT,
)
from relicheck.simulate.repairable.relaxation import TimeScales
from relicheck.simulate.repairable.system import Block, System

Declared = tuple[list[Reading], list[Total]]
_share = partial(Measure, bounds=(0, 1), floor=SHARE_FLOOR)
_probability = partial(_share, kind="probability", max_event_size=1)
_amount = partial(Measure, bounds=(0, math.inf))


def of_missions(system: System, names: Collection[str]) -> Declared:
    stay = min(max(_stays(system, system.horizon)), system.horizon)
    mean = _share("mean_unavailability", max_event_size=stay / system.horizon)
    failures = _most_failures(system, throughput.mission_events(system))
    readings = [
        Reading(_probability("unreliability"), HAS_FAILED),
        Reading(_probability("point_unavailability"), IS_DOWN),
        Reading(mean, DOWN_TIME, scale=1 / system.horizon),
        Reading(_amount("failures", max_event_size=failures, floor=SHARE_FLOOR), FAILURES),
    ]
    return _chosen(system, readings, names)


def of_basic_events(system: System, names: Collection[str]) -> Declared:
    """Nothing ever changes, so one probability goes by several names."""
    same = ("unavailability", "unreliability", "point_unavailability", "mean_unavailability")
    length = system.horizon if system.horizon < math.inf else 1.0
    readings = [
        *(Reading(_probability(name), IS_DOWN) for name in same),
        Reading(_amount("failures", is_deterministic=True), FAILURES),
        Reading(_lost_output(system, 1.0), LOST_OUTPUT, scale=1 / length),
    ]
    return _chosen(system, readings, names)


def of_long_run(plan: LongRun, names: Collection[str]) -> Declared:
    system, stays = plan.system, _stays(plan.system, plan.length)
    stay, rate = max(stays), plan.events / (plan.warm_up + plan.length)
    lasting = [b.count * (b.chances.failed_at_start == 1) * (not b.life) for b in system.blocks]
    is_lost = system.tree.is_coherent and system.tree.is_down(lasting)
    share = _share("unavailability", max_event_size=stay, is_deterministic=is_lost)
    frequency = _amount(
        "failure_frequency",
        max_event_size=_most_failures(system, rate * plan.length),
        floor=SHARE_FLOOR * rate,
        is_deterministic=is_lost,
    )
    readings = [
        Reading(share, DOWN_TIME, LENGTH),
        Reading(frequency, FAILURES, LENGTH),
        Reading(_amount("mtbf", max_event_share=1), LENGTH, FAILURES),
        Reading(_amount("mean_down_time", max_event_size=stay), DOWN_TIME, FAILURES),
        Reading(replace(_lost_output(system, stay), is_deterministic=is_lost), LOST_OUTPUT, LENGTH),
        *_of_parts(system, stays),
    ]
    return _chosen(system, readings, names)


def _of_parts(system: System, stays: list[float]) -> Iterator[Reading]:
    longest = [0.0] * len(system.pools)
    for number, (block, stay) in enumerate(zip(system.blocks, stays, strict=True)):
        measure = _share(
            f"units_down[{block.name}]",
            bounds=(0, block.count),
            max_event_size=stay * (block.count if block.shock else 1),
            part_of="units_down",
            is_deterministic=not block.life,
        )
        yield Reading(measure, AREAS + number, LENGTH)
        if block.pool is not None:
            longest[block.pool] = max(longest[block.pool], stay)
    for number, (pool, stay) in enumerate(zip(system.pools, longest, strict=True)):
        name = "crew_utilization" + (f"[{pool.owner}]" if pool.owner else "")
        part_of = "crew_utilization" if pool.owner else None
        measure = _share(name, max_event_size=stay / pool.crews, part_of=part_of)
        yield Reading(measure, AREAS + len(system.blocks) + number, LENGTH, 1 / pool.crews)


def _lost_output(system: System, stay: float) -> Measure:
    demand = system.demand
    return Measure(
        "lost_output", bounds=(0, demand), max_event_size=demand * stay, floor=SHARE_FLOOR * demand
    )


def _may_be_lost(block: Block) -> bool:
    """Whether it is left to chance that a unit is down for the rest of a run."""
    return not block.is_restored and bool(block.life or block.chances.failed_at_start % 1)


def _most_failures(system: System, events: float) -> float:
    """That one rare event adds to a run. Once a unit is lost, every other failure may be fatal."""
    is_restored = any(block.is_restored for block in system.blocks)
    return max(events / 2, 1) if is_restored and any(map(_may_be_lost, system.blocks)) else 1


def _stays(system: System, length: float) -> list[float]:
    """By block, how long a unit stays down in a run of this length, if that is left to chance."""
    if (system.shares_load or system.stop_when_down) and any(map(_may_be_lost, system.blocks)):
        return [length] * len(system.blocks)  # that unit changes how all the others age
    try:
        scales = TimeScales(system)
        return [
            scales.stay(b) if b.is_restored else length * _may_be_lost(b) for b in system.blocks
        ]
    except (OverflowError, ZeroDivisionError):  # a mean is beyond a float
        return [length] * len(system.blocks)


def _chosen(system: System, readings: Iterable[Reading], names: Collection[str]) -> Declared:
    """Those of these names, and the measures that restate them."""
    by_name = {reading.measure.name: reading for reading in readings}
    totals = [
        t for t in _totals(system) if t.measure.name in names and t.parts.keys() <= by_name.keys()
    ]
    needed, is_certain = (
        set(names).union(*(total.parts for total in totals)),
        system.is_deterministic,
    )
    chosen = []
    for name, reading in by_name.items():
        if name in needed:
            measure = replace(
                reading.measure,
                role="shown" if name in SHOWN else "judged",
                is_deterministic=is_certain or reading.measure.is_deterministic,
            )
            chosen.append(reading._replace(measure=measure))
    return chosen, totals


def _totals(system: System) -> list[Total]:
    def complement(name: str, of: str, bound: float) -> Total:
        measure = Measure(name, role="shown", bounds=(0, bound), complement_of=bound)
        return Total(measure, {of: -1}, bound)

    downtime = Measure("annual_downtime", role="shown", bounds=(0, HOURS_PER_YEAR))
    return [
        complement("availability", "unavailability", 1),
        complement("reliability", "unreliability", 1),
        complement("output", "lost_output", system.demand),
        Total(downtime, {"unavailability": HOURS_PER_YEAR}),
    ]
