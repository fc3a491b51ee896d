"""The plain simulators of `system`, against closed forms and histories worked out by hand."""

import itertools
import math

import numpy as np
import pytest
from support.shorthand import fixed
from support.system_samples import check, plain, system

import relicheck
from relicheck.compare.intervals import intervals
from relicheck.scenarios.structure import Structure
from relicheck.simulate import max_flow
from relicheck.simulate.execution.runner import run_batch
from relicheck.simulate.models.system import trace

BRIDGE = [["in", "A", "C", "out"], ["in", "B", "D", "out"], ["A", "E", "D"], ["B", "E", "C"]]
PUMPS = system({"count": 2, "mttf": 10, "mttr": 1}, {"mttf": 50, "mttr": 2}, horizon=5)
# From Markov chains with every state listed.
OF_PUMPS = {
    "unavailability": 0.0464081373172,
    "availability": 1 - 0.0464081373172,
    "annual_downtime": 8760 * 0.0464081373172,
    "failure_frequency": 0.034965034965,
    "mtbf": 1 / 0.034965034965,
    "mean_down_time": 0.0464081373172 / 0.034965034965,
    "units_down[A]": 2 / 11,
    "unreliability": 0.152682528541,
    "reliability": 1 - 0.152682528541,
    "point_unavailability": 0.0435100584066,
    "mean_unavailability": 0.0306165888518,
    "failures": 0.163486843643,
    "mttf": 28.4482758621,
}
engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


def exactly(scenario, engine, **expected):
    check(scenario, expected, precision=1e-12, events=1, engine=engine)


def story(scenario):
    return [(one.time, one.subject, one.event) for one in trace(scenario, np.random.default_rng(0))]


def test_two_pumps_and_a_valve():
    check(PUMPS, OF_PUMPS)


def test_simpy_gives_them_too():
    check(PUMPS, OF_PUMPS, precision=0.2, events=3000, engine="simpy")


def test_pumps_with_a_spare_a_shared_crew_and_shocks_lose_output():
    pump = {"count": 3, "running": 2, "capacity": 50, "mttf": 1000, "mttr": 48, "beta": 0.05}
    scenario = system({"mttf": 4000, "mttr": 6}, pump, demand=100, crews=1)
    known = {"unavailability": 0.00563877846159, "lost_output": 1.05555775959}
    check(scenario, known | {"units_down[B]": 0.113222423265, "mttf": 3260.89887443})


def test_a_tested_spare_that_may_not_start():
    diesel = {"count": 2, "running": 1, "dormancy": 0.1, "start_failure": 0.02}
    scenario = system(diesel | {"test": {"interval": 730}, "mttf": 2000, "mttr": 24}, horizon=8760)
    known = {"unavailability": 0.000288309200479, "units_down[A]": 0.029206515949}
    check(scenario, known | {"unreliability": 0.187883296606, "failures": 0.209993924031})


def test_a_cold_spare_adds_its_life_if_it_starts():
    pair = {"count": 2, "running": 1, "mttf": 1, "start_failure": 0.2}
    scenario = system(pair, horizon=1, reality={"switch_failure": 0.25})
    check(scenario, {"mttf": 1.6, "unreliability": 1 - 1.6 / math.e}, events=2e5)


def test_a_bridge_that_is_never_repaired():
    scenario = system(*[{"mttf": 10}] * 5, diagram=BRIDGE, horizon=5)
    check(scenario, {"unreliability": 0.330487216296, "mttf": 49 / 6}, events=2e5)


@pytest.mark.parametrize(("first", "factor"), [(1, 1 / 3), (0.5, 5 / 24), (2.5, 5 / 24)])
def test_two_tested_channels_in_parallel(first, factor):
    # The leading term in λτ = 0.02, which is 2% high at most.
    channels = [{"mttf": 50, "test": {"interval": 1, "first": time}} for time in (1, first)]
    experiment = plain(system(*channels, needed=1), "compiled", ["unavailability"])[0]
    _, down, time = experiment.sample(np.random.default_rng(0), 8000, 10**9)
    assert down.sum() / time.sum() == pytest.approx(0.99 * factor * 0.02**2, rel=0.04)


def test_coverage_and_both_betas_split_the_failure_rate():
    # Never repaired before the test: the pair is down after a shock, or after two own failures.
    pair = {"count": 2, "mttf": 1, "beta": 0.4, "beta_detected": 0.1, "diagnostic_coverage": 0.6}
    shocks = 0.4 * 0.4 + 0.1 * 0.6
    up = math.exp(-shocks) * (1 - math.expm1(shocks - 1) ** 2)
    scenario = system(pair | {"test": {"interval": 1}}, horizon=1)
    check(scenario, {"point_unavailability": 1 - up}, events=2e5)
    # With instant repair of what is revealed, only the hidden parts are left.
    scenario = system(pair | {"test": {"interval": 1}, "mttr": 1e-9}, horizon=1)
    up = math.exp(-0.4 * 0.4) * (1 - math.expm1(-0.6 * 0.4) ** 2)
    check(scenario, {"point_unavailability": 1 - up}, events=4e5)


@engines
@pytest.mark.parametrize("tick", [1, 0.1, 7e9])
def test_reliasofts_series_of_fixed_times(engine, tick):
    units = [{"life": fixed(life * tick), "repair": fixed(10 * tick)} for life in (100, 120)]
    scenario = system(*units, stop_when_down=True, horizon=300 * tick)
    exactly(scenario, engine, mean_unavailability=40 / 300, failures=4, mttf=100 * tick)
    # In 600 of operation A fails six times and B five, and the last two are one outage.
    exactly(scenario, engine, unavailability=100 / 700, failure_frequency=10 / 700 / tick)


@engines
def test_a_failure_at_a_test_is_found_by_it_but_not_at_the_horizon(engine):
    unit = {"life": fixed(0.3), "test": {"interval": 0.1}}
    exactly(system(unit, horizon=0.5), engine, failures=0, unavailability=0)
    exactly(system(unit, horizon=0.6), engine, failures=1, point_unavailability=1)


@engines
def test_to_be_down_from_the_start_is_no_failure(engine):
    unit = {"life": fixed(9), "repair": fixed(1), "probability": 1}
    known = {"unreliability": 1, "mttf": 0, "failures": 0, "mean_unavailability": 0.25}
    exactly(system(unit, horizon=4), engine, **known)
    restored = {"life": fixed(9), "probability": 1, "test": {"interval": 5, "first": 0}}
    exactly(system(restored, horizon=4), engine, unreliability=0)


@engines
def test_crews_serve_by_time_of_discovery(engine):
    # A holds the crew from 1 to 11. B fails before C, but is found after it, and is back at 31.
    times = {"repair": fixed(10)}
    units = [{"life": fixed(1)}, {"life": fixed(2), "test": {"interval": 5}}, {"life": fixed(3)}]
    gates = [{"name": "top", "type": "or", "inputs": ["B"]}]
    scenario = system(*(times | one for one in units), crews=1, top="top", gate=gates, horizon=32)
    exactly(scenario, engine, mean_unavailability=29 / 32)


@pytest.mark.parametrize(("name", "value"), [("failure_frequency", 5e-5), ("failures", 0.01)])
def test_an_interval_allows_for_all_the_failures_that_an_unseen_basic_event_brings(name, value):
    scenario = system({"probability": 1e-4}, {"mttf": 1, "mttr": 1}, needed=1, horizon=200)
    (experiment,) = plain(scenario, "compiled", [name])
    found = intervals(experiment, run_batch(experiment, np.random.default_rng(0), 2000, 10**9), 0.1)
    assert found.low[0] <= value <= found.high[0]


def test_basic_events_under_not_and_xor():
    gates = [
        {"name": "top", "type": "xor", "inputs": ["A", "sound"]},
        {"name": "sound", "type": "not", "inputs": ["B"]},
    ]
    scenario = system({"probability": 0.1}, {"probability": 0.3}, top="top", gate=gates)
    check(scenario, {"unavailability": 0.1 * 0.3 + 0.9 * 0.7}, events=1e5)
    check(scenario, {"unavailability": 0.66}, precision=0.04, events=1500, engine="simpy")


@pytest.mark.parametrize("seed", range(20))
def test_the_maximum_flow_is_the_least_cut(seed):
    rng, names = np.random.default_rng(seed), list("abcdef")
    paths = tuple(("in", *rng.permutation(names)[:3].tolist(), "out") for _ in range(4))
    structure = Structure(dict.fromkeys(names, 1), None, None, (), paths)
    capacities = rng.integers(0, 9, size=6) / 3

    def is_cut(cut):
        reached = {"in"}
        for _ in range(7):
            reached |= {b for a, b in structure.links() if a in reached and b not in cut}
        return "out" not in reached

    subsets = map(list, itertools.product([False, True], repeat=6))
    least = min(capacities[s].sum() for s in subsets if is_cut({*itertools.compress(names, s)}))
    network = max_flow.new_network(6, max_flow.links_of(structure))
    assert max_flow.shortfall(network, capacities, 4.0) == pytest.approx(max(4 - least, 0))


def test_the_trace_tells_the_story_of_a_spare():
    pair = {"count": 2, "running": 1, "dormancy": 0.5, "test": {"interval": 9}}
    scenario = system(pair | {"life": fixed(4), "repair": fixed(3)}, horizon=8)
    assert story(scenario) == [
        (0, "A 1", "starts"),
        (0, "A 2", "waits"),
        (4, "A 1", "fails"),
        (4, "A 2", "takes over"),
        (4, "A 1", "repair starts"),
        (6, "A 2", "fails"),
        (6, "system", "fails"),
        (6, "A 2", "repair starts"),
        (7, "A 1", "repair ends"),
        (7, "system", "recovers"),
        (8, "system", "ends the mission"),
    ]
    hot = scenario.changed({"unit.A.dormancy": 1, "horizon": 4})
    assert story(hot)[2:5] == [
        (4, "A 1", "fails"),
        (4, "A 2", "fails undetected"),
        (4, "A 2", "is found failed"),
    ]


def test_a_trace_without_a_horizon_ends_after_a_few_outages():
    events = [event for _, name, event in story(system({"mttf": 9, "mttr": 1})) if name == "system"]
    assert events == ["fails", "recovers"] * 3


def test_a_claim_of_availability_is_judged_on_its_complement():
    def verdict(claim):
        return relicheck.verify(PUMPS, claims={"availability": claim}, tolerance=0.05).verdict

    assert (verdict(0.96), verdict(0.9536)) == ("disagree", "agree")
