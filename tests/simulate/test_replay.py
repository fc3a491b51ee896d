"""A replay finds every mistake in one engine, and nothing where there is none."""

import re
from unittest import mock

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from support.load_sharing_samples import plant, unit
from support.planted_mistakes import MUTANTS
from support.planted_mistakes.mutants import SCENARIOS, mill, pumps
from support.planted_mistakes.mutation import FACTORS, interpreted, mutated, replayed
from support.random_scenarios import STRATEGIES
from support.shorthand import exponential, fixed
from support.wear_scenarios import one_subsystem, renew_from

import relicheck
from relicheck.scenarios.errors import InputError
from relicheck.simulate import replay
from relicheck.simulate.repairable import kernel, processes

ALL = {f"{model}, {m.engine}: {m.name}": m for model, mutants in MUTANTS.items() for m in mutants}


@pytest.fixture
def few_perturbations(monkeypatch):
    """They take most of a mismatch's time. benchmarks/calibration.py makes all of them."""
    monkeypatch.setattr(replay, "PERTURBED_RUNS", 4)


@pytest.mark.usefixtures("few_perturbations")
@pytest.mark.parametrize("factor", FACTORS.values(), ids=FACTORS)
@pytest.mark.parametrize("mutant", ALL.values(), ids=ALL)
def test_a_mistake_in_one_engine_is_reported_where_it_first_shows(mutant, factor):
    found = mutant.replayed(factor, seed=0)
    history, simpy, compiled = found.mismatch
    assert history == found.histories
    assert simpy != compiled
    assert re.search(mutant.shows, f"{simpy}\n{compiled}")


@pytest.mark.parametrize("factor", FACTORS.values(), ids=FACTORS)
@pytest.mark.parametrize("model", SCENARIOS)
def test_without_the_mistake_the_engines_match_whether_compiled_or_interpreted(model, factor):
    scenario, module = SCENARIOS[model]
    found = replayed(scenario(factor))
    assert found.mismatch is None
    assert found.events > 500
    with interpreted(module):
        assert replayed(scenario(factor)) == found


@pytest.mark.slow
@pytest.mark.parametrize("model", STRATEGIES)
@settings(max_examples=10)
@given(data=st.data(), seed=st.integers(0, 99))
def test_no_scenario_has_a_mismatch(model, data, seed):
    try:
        found = replayed(relicheck.load(data.draw(STRATEGIES[model])), seed)
    except InputError:
        reject()
    assert found.mismatch is None


def test_a_mismatch_gives_both_times_and_the_events_that_matched_before_it():
    scenario = plant(unit("A", fixed(2), fixed(1)), unit("B", fixed(50)), needed=1, horizon=9)
    with mutated(processes.Plant, "get_repaired", "repair.draw(self.rng)", "1.0001"):
        found = replayed(scenario)
    assert found == (1, 2, (1, 'repair of "A" ends at 3.0001', 'repair of "A" ends at 3'))


def test_an_exception_in_one_engine_is_a_mismatch():
    with mock.patch.object(processes.Plant, "mark_up", side_effect=KeyError("up")):
        assert "KeyError: 'up'" in replayed(pumps(1)).mismatch.simpy
    with mock.patch.object(kernel, "_histories", side_effect=ValueError("no")):
        assert "ValueError: no" in replayed(pumps(1)).mismatch.compiled


def test_an_endless_run_in_one_engine_is_a_mismatch():
    stall = ("if unit.is_hidden:", "while True: yield self.env.timeout(0)\n        if False:")
    with mutated(processes.Plant, "run_unit", *stall):
        assert replayed(pumps(1)).mismatch.simpy == "the history does not end"
    spin = ("_pass_time(totals, until)\n                    break", "totals[EVENTS] += 1; continue")
    with interpreted(kernel), mutated(kernel, "advance", *spin):
        assert replayed(pumps(1e9)).mismatch.compiled == "the history does not end"


def test_a_tie_that_rounding_decides_is_no_mismatch():
    """A common cause strikes just as another unit's repair ends, or just before."""
    element = {"name": "A", "units": 3, "life": fixed(0.3), "repair": fixed(0.1)}
    scenario = mill(1).changed({"element": [element], "state": [], "reality.common_cause": 0.5})
    assert replayed(scenario).mismatch is None
    with mock.patch.object(replay, "PERTURBED_RUNS", 0):
        assert replayed(scenario).mismatch is not None


def test_a_tie_that_the_model_has_a_rule_for_is_held_to_that_rule():
    units = unit("A", fixed(0.3), fixed(0.1), count=2), unit("B", fixed(9))
    scenario = plant(*units, needed=1, crews=1)
    assert replayed(scenario).mismatch is None
    with mutated(processes.Plant, "run_unit", "unit.number", "-unit.number"):
        assert " starts at 0.3" in replayed(scenario).mismatch.simpy


def test_a_crew_that_comes_free_as_the_system_fails_is_no_mismatch():
    units = unit("A", fixed(1), fixed(1), count=2), unit("B", fixed(2), fixed(1), count=2)
    assert replayed(plant(*units, needed=2, crews=1, horizon=9)).mismatch is None


@pytest.mark.parametrize("shapes", [(0.002, 0.002), (0.002, 0.1)])
def test_variates_that_underflow_are_no_mismatch(shapes):
    speed = {"dist": "beta", "a": shapes[0], "b": shapes[1]}
    failure = {"rate": 1e4, "wear_exponent": 2}
    scenario = one_subsystem(wear_speed=speed, failure=failure, policy=renew_from(0.5))
    assert replayed(scenario).mismatch is None


@pytest.mark.usefixtures("few_perturbations")
def test_a_thousand_units_take_few_events_and_still_show_a_mistake():
    units = unit("U", exponential(1e6), exponential(1), count=1000)
    scenario = plant(units, needed=900, crews=5, sharing_exponent=1)
    found = replayed(scenario)
    assert found.mismatch is None
    assert found.events < replay.MAX_EVENTS
    with mutated(processes.Plant, "__init__", "pool.crews", "pool.crews + 1"):
        assert replayed(scenario).mismatch is not None
