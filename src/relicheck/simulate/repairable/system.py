"""A repairable plant as both engines take it: its blocks, crews, structure and speeds.

A unit's speed is its acceleration factor: how fast it uses up its life under the present load.
"""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

from relicheck.scenarios import blocks as specs
from relicheck.scenarios.repairable import Repairable, structure_of
from relicheck.simulate.distributions import Distribution, Exponential, Fixed, from_spec
from relicheck.simulate.fault_tree import FaultTree, UnitSet
from relicheck.simulate.max_flow import links_of

# Times that differ by less than this share are one instant, so that rounding breaks no tie
# between fixed times, whatever the unit of time.
TIE_TOL = 1e-12
# What is due at one instant happens in the order of these phases, and within each in file order.
REPAIRS, FAILURES, COMMON_CAUSES, SHOCKS, TESTS, STARTS, CREW_CALLS = range(7)


class Chances(NamedTuple):
    """The probabilities of everything that is decided in no time.

    Attributes:
        undetected: That a failure from the start, or by `common_cause`, stays hidden.
        own_hidden, shock_hidden: The same for the end of a unit's own life, and for a shock.
        common_cause: That the end of a unit's own life takes down all the others.
    """

    failed_at_start: float
    start_fails: float
    undetected: float
    own_hidden: float
    shock_hidden: float
    test_misses: float
    common_cause: float


class ProofTest(NamedTuple):
    first: float
    interval: float


class Pool(NamedTuple):
    """Limited repair crews, and how many `units` they serve. The shared ones have no `owner`."""

    crews: int
    units: int
    owner: str | None


@dataclass(frozen=True)
class Block:
    """Like units.

    Attributes:
        life: Leaving aside the shocks. None for a basic event.
        shock: The time between the shocks of the beta-factor model.
        running: How many run, or None if the block has no standby.
        pool: The number of its crews' pool, or None if no repair ever waits.
    """

    name: str
    count: int
    needed: int
    life: Distribution | None
    shock: Distribution | None
    repair: Distribution | None
    pool: int | None
    running: int | None
    dormancy: float
    test: ProofTest | None
    capacity: float
    chances: Chances

    @property
    def is_restored(self) -> bool:
        return bool(self.repair or self.test)

    def passes(self, down: int) -> float:
        """Its capacity with this many units failed."""
        sound = self.count - down
        return self.capacity * min(self.running or sound, sound) if sound >= self.needed else 0.0


class System:
    """Where the scenario has none, its `horizon` is infinite and its `demand` 0."""

    def __init__(self, scenario: Repairable) -> None:
        structure = structure_of(scenario)
        self.tree, self.reality = FaultTree(structure), scenario.reality
        self.size, self.horizon = self.tree.size, float(scenario.horizon or math.inf)
        self.pools = _pools(scenario)
        numbers = {pool.owner: number for number, pool in enumerate(self.pools)}
        self.blocks = [_block(spec, scenario, numbers) for spec in scenario.unit]
        self.stop_when_down = scenario.stop_when_down
        self.demand = float(scenario.demand or 0)
        self.links = links_of(structure) if self.demand else []
        self.sharing_exponent = scenario.sharing_exponent
        self.loads = {self.tree.unit_set(load.down): load.speed for load in scenario.load}

    @property
    def shares_load(self) -> bool:
        return bool(self.loads or self.sharing_exponent)

    @property
    def has_tests(self) -> bool:
        return any(block.test for block in self.blocks)

    @property
    def is_deterministic(self) -> bool:
        """Whether it has only one history."""
        times = (time for b in self.blocks for time in (b.life, b.shock, b.repair) if time)
        chances = (chance for block in self.blocks for chance in block.chances)
        is_late = self.reality.test_delay and self.has_tests
        is_fixed = all(isinstance(time, Fixed) for time in times)
        return is_fixed and all(chance in (0, 1) for chance in chances) and not is_late

    def is_simple(self, block: Block) -> bool:
        """Whether the kernel's `shortcut` can take the events of its units."""
        is_involved = self.reality.common_cause or self.reality.repair_keeps or self.demand
        return not (is_involved or block.running or block.test)

    def speeds(self, down: UnitSet) -> list[float]:
        """The speed of the running units of each block."""
        listed, default = self.loads.get(down, {}), self.default_speed(sum(down))
        return [listed.get(name, default) for name in self.tree.names]

    def default_speed(self, units_down: int) -> float:
        """Where no load is listed: (units / working units) ** sharing_exponent."""
        try:
            return float((self.size / max(self.size - units_down, 1)) ** self.sharing_exponent)
        except OverflowError:
            return sys.float_info.max


def _pools(scenario: Repairable) -> list[Pool]:
    sharing = sum(spec.count for spec in scenario.unit if spec.repair and not spec.crews)
    shared = [Pool(scenario.crews, sharing, None)] if scenario.crews and sharing else []
    return shared + [Pool(one.crews, one.count, one.name) for one in scenario.unit if one.crews]


def _block(spec: specs.Block, scenario: Repairable, pools: dict[str | None, int]) -> Block:
    test, reality = spec.test, scenario.reality
    # The beta-factor model splits the failure rate in four.
    undetected = 1 - spec.diagnostic_coverage if test else 0.0
    beta_detected = spec.beta if spec.beta_detected is None else spec.beta_detected
    hidden_shocks, revealed_shocks = spec.beta * undetected, beta_detected * (1 - undetected)
    shocks = hidden_shocks + revealed_shocks
    own = (1 - spec.beta) * undetected + (1 - beta_detected) * (1 - undetected)
    life, shock = from_spec(spec.life) if spec.life else None, None
    if life and shocks:
        shock = Exponential(life.mean() / shocks)
        life = Exponential(life.mean() / own if own else math.inf)
    start_fails = spec.start_failure + (1 - spec.start_failure) * reality.switch_failure
    return Block(
        spec.name,
        spec.count,
        needed=spec.needed or 1,
        life=life,
        shock=shock,
        repair=from_spec(spec.repair) if spec.repair else None,
        pool=pools.get(spec.name if spec.crews else None) if spec.repair else None,
        running=spec.running,
        dormancy=spec.dormancy,
        test=_proof_test(test) if test else None,
        capacity=(scenario.demand or 0) if spec.capacity is None else spec.capacity,
        chances=Chances(
            failed_at_start=spec.probability or 0,
            start_fails=start_fails if spec.running else 0,
            undetected=undetected,
            own_hidden=(1 - spec.beta) * undetected / own if own else 0,
            shock_hidden=hidden_shocks / shocks if shocks else 0,
            test_misses=reality.test_miss if test else 0,
            common_cause=reality.common_cause,
        ),
    )


def _proof_test(spec: specs.ProofTest) -> ProofTest:
    return ProofTest(spec.interval if spec.first is None else spec.first, spec.interval)
