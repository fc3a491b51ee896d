import itertools
import math
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from support.load_sharing_samples import assert_near, gate, plant, sampled, standby, unit
from support.load_sharing_systems import calls_in, gate_chain
from support.shorthand import exponential, fixed, weibull

import relicheck
from relicheck.scenarios.models.load_sharing import as_repairable
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.fault_tree import minimal_cut_sets
from relicheck.simulate.models.load_sharing import experiments, trace
from relicheck.simulate.repairable.system import System

RUNS = {"simpy": 2000, "compiled": 200_000}
PRECISION = {"simpy": 0.13, "compiled": 0.013}


@pytest.fixture(params=RUNS)
def engine(request):
    return request.param


def check(scenario, engine, expected):
    assert_near(sampled(scenario, engine, RUNS[engine], expected), expected, PRECISION[engine])


def certain(scenario, engine):
    return {name: mean for name, (mean, _) in sampled(scenario, engine, 2).items()}


def offered(scenario, *asked):
    found = experiments(scenario, "simpy", frozenset(asked) or None)
    return [measure.name for experiment in found for measure in experiment.measures]


@pytest.mark.slow
def test_the_generators_give_their_known_values(engine):
    # From a chain with twelve phases to a life, confirmed by 6e8 histories of another program.
    known = {"unreliability": 0.099310, "cut_set[G1,G3]": 0.040565, "cut_set[G2,G3]": 0.027756}
    scenario = relicheck.load("generators")
    assert_near(sampled(scenario, engine, 2 * RUNS[engine], known), known, PRECISION[engine])


@pytest.mark.parametrize(("crews", "exponent"), [(None, 0), (1, 0), (2, 1.5)])
def test_like_exponential_units_are_a_birth_and_death_chain(engine, crews, exponent):
    like = unit("U", exponential(1), exponential(1), count=4)
    passage, mttf = 0.0, 0.0
    for down in range(4):
        failing = (4 - down) * (4 / (4 - down)) ** exponent
        passage = (1 + min(down, crews or 4) * passage) / failing
        mttf += passage
    check(plant(like, needed=1, crews=crews, sharing_exponent=exponent), engine, {"mttf": mttf})


def test_age_is_remembered_across_a_change_of_speed(engine):
    life = stats.weibull_min(2.5)

    def fails_after(first):
        return 2 * life.pdf(first) * (life.cdf(first + 3 * (0.8 - first)) - life.cdf(first))

    loads = [{"down": ["U"], "speed": {"U": 3}}]
    pair = plant(unit("U", weibull(1, 2.5), count=2), needed=1, horizon=0.8, load=loads)
    check(pair, engine, {"unreliability": integrate.quad(fails_after, 0, 0.8)[0]})


def test_a_cold_spare_must_outlast_each_repair(engine):
    scenario = standby(unit("A", weibull(2, 2), fixed(1)), unit("B", exponential(2)))
    outages = 1 / -math.expm1(-1 / 2)
    check(scenario, engine, {"mttf": outages * 2 * math.gamma(1.5) + 2})


@pytest.mark.parametrize("tick", [1, 0.1, 1 / 3, 1e-7, 7e9])
def test_fixed_times_keep_their_ties_in_any_unit_of_time(engine, tick):
    # A fails at 1 and 4, B at 4, and only the two together bring the system down.
    units = unit("A", fixed(tick), fixed(2 * tick)), unit("B", fixed(4 * tick), fixed(tick))
    found = certain(plant(*units, needed=1, horizon=4 * tick), engine)
    assert found == pytest.approx({"unreliability": 1, "cut_set[A,B]": 1, "mttf": 4 * tick})
    early = certain(plant(*units, needed=1, horizon=3.999999 * tick), engine)
    assert early["unreliability"] == 0


def test_units_that_fail_together_are_all_in_the_cut_sets(engine):
    units = unit("A", fixed(1)), unit("B", fixed(1)), unit("C", fixed(2))
    found = certain(plant(*units, needed=3), engine)
    assert [found[f"cut_set[{name}]"] for name in "ABC"] == [1, 1, 0]


def test_a_repair_that_ends_at_the_instant_of_a_failure_is_in_time(engine):
    units = unit("A", fixed(0.1), fixed(0.2)), unit("B", fixed(0.3))
    assert certain(plant(*units, needed=1), engine)["mttf"] == pytest.approx(0.4)


@pytest.mark.parametrize(("lives", "waits"), [((3, 2), True), ((2, 3), False), ((2, 2), False)])
def test_crews_serve_in_order_of_failure_and_then_of_the_file(engine, lives, waits):
    # A holds the crew from 1 to 11. So B is back before D fails only if it is served before C.
    units = [unit("A", fixed(1), fixed(10)), unit("D", fixed(21.5))]
    units += [unit(name, fixed(life), fixed(10)) for name, life in zip("BC", lives, strict=True)]
    scenario = plant(*units, top="top", gate=[gate("top", "and", "B", "D")], crews=1, horizon=22)
    assert certain(scenario, engine)["unreliability"] == waits


def test_a_common_cause_takes_down_cold_spares_too(engine):
    units = unit("A", exponential(1)), unit("B", exponential(5))
    scenario = standby(*units, reality={"common_cause": 0.3})
    check(scenario, engine, {"mttf": 1 + 0.7 * 5})


def test_a_common_cause_brings_down_every_cut_set(engine):
    units = unit("A", exponential(1)), unit("B", fixed(9))
    scenario = plant(*units, needed=2, reality={"common_cause": 0.3})
    fails = -math.expm1(-1)
    check(scenario, engine, {"cut_set[A]": fails, "cut_set[B]": 0.3 * fails})


def test_failures_under_minimal_repair_are_a_poisson_process(engine):
    units = unit("A", weibull(10, 3), fixed(0.1)), unit("B", exponential(0.5))
    fatal = -math.expm1(-0.1 / 0.5)
    mttf = 10 * fatal ** (-1 / 3) * math.gamma(4 / 3) + 0.5
    check(standby(*units, reality={"repair_keeps": 1}), engine, {"mttf": mttf})


def test_a_repair_keeps_its_share_of_the_whole_age(engine):
    # A works for 8 and then always for 6. The spare lasts through three repairs and a half.
    units = unit("A", fixed(8), fixed(1)), unit("B", fixed(3.5))
    scenario = standby(*units, reality={"repair_keeps": 0.25})
    assert certain(scenario, engine)["mttf"] == pytest.approx(8 + 3 * 6 + 3.5)


def test_neutral_reality_draws_nothing_of_its_own(engine):
    # A's lives are the only random values, and its second failure is fatal.
    units = unit("A", {"dist": "gamma", "shape": 2, "scale": 1}, fixed(1)), unit("B", fixed(1.5))
    scenario = standby(*units, reality={"common_cause": 0, "repair_keeps": 0})
    lifetimes = experiments(scenario, engine, frozenset(["mttf"]))[0]
    lives = np.random.default_rng(0).standard_gamma(2, (5, 2))
    times = lifetimes.sample(np.random.default_rng(0), 5, 100).numerators[:, 0]
    assert times == pytest.approx(lives.sum(axis=1) + 1.5, rel=1e-14)


@pytest.mark.slow
def test_the_engines_agree_with_everything_at_once():
    reality = {"reality.common_cause": 0.02, "reality.repair_keeps": 0.6, "horizon": 5000}
    scenario = relicheck.load("pump-station", set=reality)
    precise = {name: mean for name, (mean, _) in sampled(scenario, "compiled", 200_000).items()}
    assert_near(sampled(scenario, "simpy", 3000), precise, 0.06)


def test_a_system_that_gets_stuck_lives_for_ever(engine):
    frozen = [{"down": ["A"], "speed": {"B": 0}}]
    scenario = plant(unit("A", fixed(1)), unit("B", fixed(2)), needed=1, horizon=9, load=frozen)
    missions, lifetimes = experiments(scenario, engine, None)[:2]
    assert not missions.sample(np.random.default_rng(0), 2, 100).counts.any()
    assert np.isposinf(lifetimes.sample(np.random.default_rng(0), 2, 100).numerators).all()


def test_a_system_that_never_fails_runs_out_of_events(engine):
    loads = [{"down": down, "speed": {"B": 0}} for down in ([], ["A"])]
    scenario = plant(unit("A", fixed(1), fixed(1)), unit("B", fixed(1)), needed=1, load=loads)
    lifetimes = experiments(scenario, engine, frozenset(["mttf"]))[0]
    with pytest.raises(OutOfEventsError):
        lifetimes.sample(np.random.default_rng(0), 1, 1000)


def test_events_are_failures_and_repairs(engine):
    scenario = plant(unit("A", fixed(1), fixed(1)), unit("B", fixed(9)), needed=1, horizon=5.5)
    missions = pickle.loads(pickle.dumps(experiments(scenario, engine, None)[0]))
    assert missions.sample(np.random.default_rng(0), 3, 15).events == 15


def test_starting_many_units_counts_against_the_limit_of_events(engine):
    quiet = plant(unit("A", fixed(9), count=1000), needed=1, horizon=1)
    missions = experiments(quiet, engine, frozenset(["unreliability"]))[0]
    assert 2900 < missions.sample(np.random.default_rng(0), 3, 3000).events <= 3000
    with pytest.raises(OutOfEventsError):
        missions.sample(np.random.default_rng(0), 4, 3000)


def test_the_limit_of_events_bounds_simpys_work_whatever_the_size():
    def calls(count):
        many = unit("A", exponential(1), exponential(0.001), count=count)
        scenario = plant(many, needed=1, sharing_exponent=1)
        lifetimes = experiments(scenario, "simpy", frozenset(["mttf"]))[0]

        def work():
            with pytest.raises(OutOfEventsError):
                lifetimes.sample(np.random.default_rng(0), 1, 600)

        return calls_in(work)

    assert calls(300) < 2 * calls(16)


def test_the_compiled_engine_takes_memory_in_proportion_to_the_units():
    scenario = plant(*(unit(f"U{n}", fixed(1)) for n in range(1000)), needed=1)
    experiments(relicheck.load("generators"), "compiled", None)  # for its imports
    tracemalloc.start()
    experiments(scenario, "compiled", frozenset(["mttf"]))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2000 * len(scenario.unit)


@pytest.mark.parametrize(("kinds", "units"), [(["and", "or"], 3), (["or"], None)])
def test_cut_sets_take_work_in_proportion_to_a_chain_of_gates(kinds, units):
    short, long = (
        System(as_repairable(gate_chain(gates, kinds, units or gates + 1))).tree
        for gates in (50, 200)
    )
    assert calls_in(lambda: minimal_cut_sets(long)) < 5 * calls_in(lambda: minimal_cut_sets(short))


def test_a_chain_of_thousands_of_gates_is_simulated(engine):
    scenario = gate_chain(3000, ["or"], 3)
    assert offered(scenario)[:4] == ["unreliability", "cut_set[u0]", "cut_set[u1]", "cut_set[u2]"]
    lifetimes = experiments(scenario, engine, frozenset(["mttf"]))[0]
    assert lifetimes.sample(np.random.default_rng(0), 5, 100).events == 5


@st.composite
def trees(draw):
    counts = draw(st.lists(st.integers(1, 3), min_size=2, max_size=4))
    units = [unit(name, fixed(1), count=n) for name, n in zip("ABCD", counts, strict=False)]
    sizes, gates = {one["name"]: one["count"] for one in units}, []
    for name in ["low", "middle", "top"]:
        inputs = draw(st.sets(st.sampled_from(sorted(sizes)), min_size=1))
        inputs = sorted(inputs | {one["name"] for one in gates[-1:]})
        count = draw(st.integers(1, sum(sizes[one] for one in inputs)))
        gates.append(gate(name, "atleast", *inputs, count=count))
        sizes[name] = 1
    return plant(*units, top="top", gate=gates[::-1])


@given(trees())
def test_cut_sets_are_those_of_brute_force(scenario):
    gates = {one.name: one for one in scenario.gate}

    def failed(name, down):
        if name not in gates:
            return down["ABCD".index(name)]
        return sum(failed(one, down) for one in gates[name].inputs) >= gates[name].count

    states = itertools.product(*(range(one.count + 1) for one in scenario.unit))
    fatal = [np.array(down) for down in states if failed("top", down)]
    minimal = [down for down in fatal if sum((other <= down).all() for other in fatal) == 1]
    names = {f"cut_set[{','.join(np.repeat(list('ABCD')[: len(c)], c))}]" for c in minimal}
    assert set(offered(scenario)) == {"unreliability", "mttf", *names}
    for name in names:
        assert offered(scenario, name) == ["unreliability", name]


def test_a_hundred_unlike_units_offer_only_the_cut_sets_asked_for():
    rates = np.linspace(0.5, 1, 100)
    units = [unit(f"U{i}", exponential(1 / rate)) for i, rate in enumerate(rates)]
    scenario = plant(*units, needed=50)
    assert offered(scenario) == ["unreliability", "mttf"]
    name = f"cut_set[{','.join(f'U{i}' for i in range(51))}]"
    assert offered(scenario, name) == ["unreliability", name]
    down = np.ones(1)
    for rate in rates:
        down = np.convolve(down, [math.exp(-rate), -math.expm1(-rate)])
    expected = {"unreliability": down[51:].sum()}
    assert_near(sampled(scenario, "compiled", 20_000, expected), expected, 0.01)


@pytest.mark.parametrize("name", ["mtff", "cut_set[G3,G1]", "cut_set[G1]", "cut_set[G1,G2,G3]"])
def test_an_unknown_name_gets_the_usual_measures(name):
    scenario = relicheck.load("generators")
    assert offered(scenario, name) == offered(scenario)
    assert offered(scenario, "mttf") == ["mttf"]


def test_the_trace_tells_the_story():
    scenario = standby(unit("A", fixed(2), fixed(3)), unit("B", fixed(4)), horizon=10)
    notes = trace(scenario, np.random.default_rng(0))
    assert [(n.time, n.subject, n.event, *n.details.values()) for n in notes] == [
        (0, "A", "starts", 1, 0),
        (0, "B", "starts", 0, 0),
        (2, "A", "fails", None, 1),
        (2, "B", "changes speed", 1, 1),
        (2, "A", "repair starts", None, 1),
        (5, "A", "repair ends", None, 0),
        (5, "A", "changes speed", 1, 0),
        (5, "B", "changes speed", 0, 0),
        (7, "A", "fails", None, 1),
        (7, "B", "changes speed", 1, 1),
        (7, "A", "repair starts", None, 1),
        (8, "B", "fails", None, 2),
        (8, "system", "fails", None, 2),
    ]


def test_the_simpy_engine_does_not_import_numba():
    program = (
        "import sys, relicheck; relicheck.estimate('generators', engine='simpy', runs=10);"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
