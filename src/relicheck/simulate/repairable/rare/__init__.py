"""The rare-event estimators of a repairable plant, each offered only where it is valid.

`independent` takes a plant of independent units at one instant, whatever the size of its tree.
`splitting` takes all the rest: missions, the long run, and with `lifetimes` the first failure.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial

from relicheck.simulate.distributions import Fixed
from relicheck.simulate.experiment import Experiment, Measure, Total
from relicheck.simulate.fault_tree import UnitSet
from relicheck.simulate.repairable.experiments import Reading
from relicheck.simulate.repairable.long_run import LongRun
from relicheck.simulate.repairable.observation import HAS_FAILED, IS_DOWN
from relicheck.simulate.repairable.rare import cycles, independent
from relicheck.simulate.repairable.rare.splitting import Splitter, steps_per_second
from relicheck.simulate.repairable.rare.splitting.bins import Bins, choose_bins
from relicheck.simulate.repairable.rare.splitting.particles import ENDS, Plan
from relicheck.simulate.repairable.rare.splitting.scores import FIRST_CUT
from relicheck.simulate.repairable.rare.weights import weighted_experiment
from relicheck.simulate.repairable.system import System
from relicheck.simulate.steady_state import Method

MISSIONS = Method("splitting with forced failures", key="splitting")
# Every step of the splitting visits all the units.
MAX_UNITS = 1000
# The state at the horizon gets runs of its own if the shortest outage is below this share of it.
MAX_OUTAGE_SHARE = 1 / 8


class RareEvents:
    """Each method gives the rare-event experiments that can stand beside one plain experiment."""

    def __init__(self, system: System) -> None:
        self.system = system

    def first_failures(
        self, measures: Sequence[Measure], cuts: Sequence[UnitSet]
    ) -> list[Experiment]:
        system = self.system
        if not (self._bins and (bins := choose_bins(system, cuts))):
            return []
        splitter = Splitter(system, bins, Plan(system.horizon, ENDS), cuts=cuts)
        quantities = [HAS_FAILED, *range(FIRST_CUT, FIRST_CUT - len(cuts), -1)]
        readings = [*map(Reading, measures, quantities)]
        rate = steps_per_second(system, bins)
        return weighted_experiment("rare missions", MISSIONS, splitter.scores, rate, readings)

    def missions(self, readings: Sequence[Reading], totals: Sequence[Total]) -> list[Experiment]:
        system = self.system
        offered = independent.experiments(system, readings, totals)
        given = {measure.name for one in offered for measure in one.measures}
        rest = [one for one in readings if one.measure.name not in given]
        if all(one.measure.is_deterministic for one in rest) or not self._bins:
            return offered
        length = system.horizon if system.horizon < math.inf else 1.0
        splitter, rate = Splitter(system, self._bins, Plan(length)), self._rate(self._bins)
        if (outage := cycles.shortest_outage(system)) < MAX_OUTAGE_SHARE * length:
            boosted = partial(splitter.scores, max_boost=length / outage)
            last = [one for one in rest if one.quantity == IS_DOWN]
            offered += weighted_experiment("rare horizon", MISSIONS, boosted, rate, last)
            rest = [one for one in rest if one.quantity != IS_DOWN]
        return offered + weighted_experiment(
            "rare missions", MISSIONS, splitter.scores, rate, rest, totals
        )

    def long_run(
        self, plain: LongRun, readings: Sequence[Reading], totals: Sequence[Total]
    ) -> list[Experiment]:
        if not (self._bins and (runs := cycles.of_long_run(plain, self._bins))):
            return []
        return weighted_experiment("rare long run", *runs, self._rate(self._bins), readings, totals)

    def lifetimes(self) -> list[Experiment]:
        if not cycles.has_mttf(self.system) or not self._bins:
            return []
        if not (runs := cycles.of_mttf(self.system, self._bins)):
            return []
        mttf = Reading(Measure("mttf", bounds=(0, math.inf)), 0, per=1)
        return weighted_experiment("rare cycles", *runs, self._rate(self._bins), [mttf])

    def _rate(self, bins: Bins) -> float:
        return steps_per_second(self.system, bins)

    @cached_property
    def _bins(self) -> Bins | None:
        """None where splitting would leave a way to fail to chance."""
        system = self.system
        # A fixed life cannot be forced, and so neither can what it sets off.
        fixed = [block.chances for block in system.blocks if isinstance(block.life, Fixed)]
        is_unforced = any(chances.start_fails or chances.common_cause for chances in fixed)
        if is_unforced or system.is_deterministic or system.size > MAX_UNITS:
            return None
        return choose_bins(system)
