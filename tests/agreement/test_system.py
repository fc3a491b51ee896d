"""The solver, SimPy, the kernel and the rare-event estimators on random small systems."""

import math
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pytest
from support.planted_mistakes.mutation import mutated, replayed
from support.random_systems import covering, features, systems

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.system import solve
from relicheck.analytic.repairable.blocks import BlockRules
from relicheck.compare.intervals import columns, intervals
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.models.system import AT_HORIZON, LONG_RUN, OUTPUT, SHOWN
from relicheck.scenarios.repairable import Repairable
from relicheck.simulate import replay
from relicheck.simulate.execution.runner import run_batch
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.models.system import experiments

pytestmark = pytest.mark.slow

# For each of some 600 comparisons.
RISK = 2e-6
# Of an experiment, at its engine's typical speed.
SECONDS = {"simpy": 0.02, "compiled": 0.025, "rare": 0.08}
PILOT_RUNS = 8
MEASURES = {*LONG_RUN, *OUTPUT, *AT_HORIZON, "mttf", "units_down", "crew_utilization"} - {*SHOWN}


class Comparison(NamedTuple):
    """The interval is widened by the solver's error. Its ends are NaN if the sample gives none."""

    measure: str
    value: float
    low: float
    high: float

    @property
    def misses(self):
        return self.value < self.low or self.high < self.value

    def would_show(self, share):
        """Whether a mistake of this share of the value would lie outside."""
        return self.high - self.low < 2 * share * self.value


def sampled(experiment, seconds):
    """None where runs are too long for that time, or the long run is out of a simulator's reach."""
    events = int(seconds * experiment.events_per_second)
    try:
        pilot = run_batch(experiment, np.random.default_rng(1), PILOT_RUNS, events)
    except OutOfEventsError:
        return None
    runs = PILOT_RUNS * events // max(pilot.events, 4 * PILOT_RUNS)
    tally = run_batch(experiment, np.random.default_rng(0), max(runs, PILOT_RUNS), 10**9)
    return intervals(experiment, tally, RISK)


class Case:
    def __init__(self, system):
        self.system, self.scenario = system, relicheck.load(system)

    @cached_property
    def solution(self):
        return solve(self.scenario, Request(accuracy=3e-3, tables=False))

    def comparisons(self, engine):
        solved = self.solution.measures
        offered = experiments(self.scenario, "simpy" if engine == "simpy" else "compiled", None)
        simulated = {measure.name for experiment in offered for measure in columns(experiment)}
        # A system that stops failing has no mean down time.
        assert simulated == {*solved, *self.solution.unsolved} | (simulated & {"mean_down_time"})
        finite = {name for name, (value, _) in solved.items() if math.isfinite(value)}
        for experiment in (one for one in offered if one.rare == (engine == "rare")):
            names = [measure.name for measure in columns(experiment)]
            if finite.isdisjoint(names) or not (found := sampled(experiment, SECONDS[engine])):
                continue
            for name, low, high in zip(names, found.low, found.high, strict=True):
                if name in finite:
                    value, error = solved[name]
                    yield Comparison(name.partition("[")[0], value, low - error, high + error)


def agreeing(cases, engine):
    found = []
    for case in cases:
        found += (own := list(case.comparisons(engine)))
        assert not [one for one in own if one.misses], case.system
    return found


@pytest.fixture(scope="module")
def ordinary():
    return [*map(Case, covering(systems(), times=3, draws=200))]


@pytest.fixture(scope="module")
def reliable():
    return [*map(Case, covering(systems(rarity=1e5), times=2, draws=150))]


def test_the_systems_have_every_key(ordinary, reliable):
    others = {"format", "title", "time_unit", "reality", "uncertain", "stress", "fitted"}
    for_optimize = {"label", "cost", "min_count", "max_count", "max_crews"}
    keys = Repairable.model_fields.keys() - others
    keys |= {f"unit.{key}" for key in Block.model_fields.keys() - for_optimize}
    keys |= {f"gate.{kind}" for kind in ("and", "or", "atleast", "not", "xor")}
    keys |= {f"{time}: {name}" for time in ("life", "repair") for name in ("none", "weibull")}
    keys |= {"test.first", "series", "no horizon", "life: exponential", "repair: fixed"}
    for drawn, times in ((ordinary, 2), (reliable, 1)):
        counts = Counter(feature for case in drawn for feature in features(case.system))
        assert not [key for key in keys if counts[key] < times]


def test_the_kernel_agrees_with_the_solver(ordinary):
    found = agreeing(ordinary, "compiled")
    assert {one.measure for one in found if one.would_show(0.03)} >= MEASURES


def test_simpy_agrees_with_the_solver(ordinary):
    found = agreeing(ordinary, "simpy")
    assert {one.measure for one in found if math.isfinite(one.high)} >= MEASURES - {"mttf"}


def test_simpy_and_the_kernel_make_the_same_histories(ordinary, monkeypatch):
    """This is what holds SimPy closely, since its samples are small."""
    monkeypatch.setattr(replay, "MAX_EVENTS", 1000)
    for case in ordinary:
        assert replayed(case.scenario).mismatch is None, case.system


def test_the_rare_event_estimators_agree_with_the_solver(reliable):
    found = agreeing(reliable, "rare")
    assert {one.measure for one in found if one.would_show(0.3)} >= MEASURES
    assert sum(one.value < 1e-6 and one.would_show(0.5) for one in found) >= 10


def test_spares_that_the_solver_starts_too_often_are_caught(ordinary):
    mistake = "(1 - self.start_failure)", "(1 - self.start_failure / 2)"
    affected = [case.system for case in ordinary if "unit.start_failure" in features(case.system)]
    # With a horizon of their own, they neither use nor spoil the chains that the solver keeps.
    cases = [Case(system | {"horizon": 3.3}) for system in affected]
    with mutated(BlockRules, "_switch_overs", *mistake):
        assert any(one.misses for case in cases for one in case.comparisons("compiled"))
