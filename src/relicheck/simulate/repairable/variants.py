"""The variants of a plant that a replay goes through, so that it reaches every rule."""

from collections import Counter
from dataclasses import replace

from relicheck.scenarios.repairable import Repairable
from relicheck.simulate.acceleration import made_likely, with_median_near
from relicheck.simulate.distributions import Exponential
from relicheck.simulate.repairable.system import Block, Chances, ProofTest, System

# A larger system seldom fails within a replay, so a few of its units are also replayed alone.
MAX_UNITS = 16
MAX_WHOLE_UNITS = 2000  # beyond this only those few, since one start takes SimPy too long
FEW_BLOCKS, FEW_UNITS = 4, 3
# The intervals of accelerated tests, in repair times: a power of two keeps their ties.
TEST_INTERVAL = 2.0
MOSTLY = 0.8


def variants_of(scenario: Repairable) -> list[System]:
    """The plant as it is, and accelerated twice over."""
    if sum(unit.count for unit in scenario.unit) > MAX_WHOLE_UNITS:
        scenario = _few_units(scenario)
    system = System(scenario)
    if system.size <= MAX_UNITS:
        return [system, *(_accelerated(scenario, life) for life in (1, system.size))]
    unshared = scenario.model_copy(update={"sharing_exponent": 0, "load": ()})
    return [system, _accelerated(unshared, 1), _accelerated(_few_units(scenario), 4)]


def _accelerated(scenario: Repairable, life: float) -> System:
    """With repairs of about 1, lives of about `life`, and a mission of a few lives.

    Where there are tests the mission ends at one, which must then be skipped.
    """
    system = System(scenario)
    system.blocks = [_faster(block, life) for block in system.blocks]
    lives = (block.life.quantile(0.5) for block in system.blocks if block.life)
    system.horizon = 3 * min(next(lives, life), 2 * life)
    if test := next((block.test for block in system.blocks if block.test), None):
        system.horizon = test.first + test.interval * (1 + system.horizon // test.interval)
    return system


def _faster(block: Block, life: float) -> Block:
    """With the shortest lives, most of the units that may be failed from the start are so."""
    test, chances = block.test, Chances._make(map(_in_doubt, block.chances))
    if life == 1 and 0 < chances.failed_at_start < 1:
        chances = chances._replace(failed_at_start=MOSTLY)
    return replace(
        block,
        life=block.life and with_median_near(block.life, life),
        shock=block.shock and Exponential(4 * life),
        repair=block.repair and with_median_near(block.repair, 1),
        test=test and ProofTest(TEST_INTERVAL * min(test.first / test.interval, 2), TEST_INTERVAL),
        chances=chances,
    )


def _in_doubt(probability: float) -> float:
    """Both outcomes are made likely, unless one is certain."""
    return made_likely(probability) if probability < 0.5 else 1 - made_likely(1 - probability)


def _few_units(scenario: Repairable) -> Repairable:
    """A few small blocks in parallel, with as many kinds of key as can be, and their loads."""
    kinds = {frozenset(k for k, v in unit if v): unit for unit in reversed(scenario.unit)}
    richest = [kinds[keys] for keys in sorted(kinds, key=len, reverse=True)]
    chosen, reached = {}, set[str]()
    for unit in richest:
        if not (keys := {key for key, value in unit if value}) <= reached:
            chosen[unit.name], reached = unit, reached | keys
    for unit in scenario.unit[: max(FEW_BLOCKS - len(chosen), 0)]:
        chosen.setdefault(unit.name, unit)
    counts = Counter({name: min(unit.count, FEW_UNITS) for name, unit in chosen.items()})
    units = [
        unit.model_copy(
            update={
                "count": (count := counts[name]),
                "needed": unit.needed and min(unit.needed, max(count - 1, 1)),
                "running": unit.running and max(count - (unit.running < unit.count), 1),
                "crews": unit.crews and 1,
            }
        )
        for name, unit in chosen.items()
    ]
    loads = [
        load.model_copy(update={"speed": {n: s for n, s in load.speed.items() if n in counts}})
        for load in scenario.load
        if Counter(load.down) <= counts
    ]
    changes = {"unit": tuple(units), "load": tuple(loads), "crews": scenario.crews and 1}
    parallel = tuple(("in", name, "out") for name in chosen)
    is_flow = scenario.needed is None and scenario.top is None
    structure = {"diagram": parallel} if is_flow else {"needed": 1, "top": None, "gate": ()}
    return scenario.model_copy(update=changes | structure)
