"""The rare-event estimators of `system`, against closed forms and enumeration."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats
from support.shorthand import fixed, weibull
from support.system_samples import check, rare, sampled, system

import relicheck
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.repairable.rare.splitting.repair_tails import thresholds
from relicheck.simulate.repairable.system import System


def holds(scenario, expected, precision=0.015, events=2e5):
    check(scenario, expected, precision, events, engine="rare")


def lognormal(sigma):
    return {"dist": "lognormal", "median": 2, "sigma": sigma}


def test_a_shared_crew():
    """The birth and death chain of five units, of which two are needed."""
    odds = np.cumprod([1, *(1e-3 * np.arange(5, 0, -1))])
    states = odds / odds.sum()
    expected = {
        "unavailability": states[4:].sum(),
        "failure_frequency": states[4] / 10,
        "units_down[A]": states @ np.arange(6),
        "crew_utilization": states[1:].sum(),
        "mttf": sum(odds[: n + 1].sum() / (odds[n] * (5 - n) * 1e-4) for n in range(4)),
    }
    holds(system({"count": 5, "needed": 2, "mttf": 1e4, "mttr": 10}, crews=1), expected)


@pytest.mark.parametrize(("first", "factor"), [(1000, 1 / 3), (500, 5 / 24)])
def test_two_tested_channels(first, factor):
    channels = ({"mttf": 1e8, "test": {"interval": 1000, "first": at}} for at in (1000, first))
    holds(system(*channels, needed=1), {"unavailability": factor * 1e-10})


def test_a_shock_beside_far_rarer_double_failures():
    channels = {"count": 2, "mttf": 1e9, "beta": 0.01, "test": {"interval": 1000}}
    expected = {"unavailability": 0.5e-8, "point_unavailability": 1e-8, "failures": 3e-8}
    holds(system(channels, horizon=3000), expected)


def test_spares_that_fail_to_start():
    pumps = {"count": 3, "running": 1, "start_failure": 1e-3, "mttf": 1e9, "mttr": 3}
    holds(system(pumps), {"failure_frequency": 1e-15, "mean_down_time": 1})


def test_no_start_fails_at_time_zero():
    pumps = {"count": 2, "running": 1, "start_failure": 0.5, "probability": 1e-4, "mttf": 1e20}
    holds(system(pumps, horizon=1), {"unreliability": 1e-8})


def test_output_is_lost_only_with_two_units_down():
    pumps = {"count": 3, "capacity": 50, "mttf": 1e6, "mttr": 1}
    holds(system(pumps, demand=100), {"lost_output": 50 * 3e-12})


def test_the_state_at_the_end_of_a_long_mission():
    pumps = {"count": 2, "mttf": 1e5, "mttr": 1, "crews": 1}
    holds(system(pumps, horizon=1e4), {"point_unavailability": 2e-10}, 0.03)


@pytest.mark.parametrize(("count", "sigma"), [(3, 1), (4, 1), (2, 1.5)])
def test_long_repairs_that_hold_the_only_crew(count, sigma):
    """To first order all the others fail within one repair, and the system is down for its rest."""
    moment = 2**count * math.exp((count * sigma) ** 2 / 2)
    scenario = system({"count": count, "mttf": 1e8, "repair": lognormal(sigma)}, crews=1)
    holds(scenario, {"unavailability": moment * 1e-8**count}, 0.03, 1e6)


@pytest.mark.parametrize("repair", [fixed(2), weibull(2, 1), weibull(2, 3), lognormal(0.4)])
def test_a_short_tail_is_not_split_on(repair):
    scenario = system({"count": 3, "mttf": 1e4, "repair": repair}, crews=1)
    assert thresholds(System(scenario), 3).size == 0


def random_tree(rng):
    """Eight events under gates that share them, and the tree as a function of their states."""
    names, gates = list("ABCDEFGH"), []
    for number in range(7):
        kind = str(rng.choice(["and", "and", "or", "atleast", "xor", "not"]))
        inputs = rng.choice(names, 1 if kind == "not" else 3, replace=False).tolist()
        gates.append({"name": f"g{number}", "type": kind, "inputs": inputs})
        gates[-1] |= {"count": 2} if kind == "atleast" else {}
        names.append(f"g{number}")
    unused = [name for name in names if not any(name in gate["inputs"] for gate in gates)]
    gates.append({"name": "top", "type": "atleast", "count": min(2, len(unused)), "inputs": unused})

    def fires(states):
        true = dict(zip("ABCDEFGH", states, strict=True))
        for gate in gates:
            count, size = sum(true[name] for name in gate["inputs"]), len(gate["inputs"])
            least = {"and": size, "or": 1, "atleast": gate.get("count")}.get(gate["type"])
            true[gate["name"]] = count >= least if least else count % 2 == (gate["type"] == "xor")
        return true["top"]

    return gates, fires


@pytest.mark.parametrize("seed", range(12))
def test_a_top_event_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    (gates, fires), chances = random_tree(rng), 10 ** rng.uniform(-6, -2, 8)
    states = [one for one in itertools.product([0, 1], repeat=8) if fires(one)]
    top = sum(np.where(one, chances, 1 - chances).prod() for one in states)
    scenario = system(*({"probability": p} for p in chances.tolist()), top="top", gate=gates)
    holds(scenario, {"unavailability": top})


def test_a_support_system_under_every_train_is_found():
    """Taken as three independent events, its share would look a trillion times too small."""
    trains = [{"name": f"train {n}", "type": "or", "inputs": [n, "D"]} for n in "ABC"]
    top = {"name": "top", "type": "and", "inputs": [train["name"] for train in trains]}
    events = [{"probability": p} for p in (1e-3, 1e-3, 1e-3, 1e-9)]
    holds(system(*events, top="top", gate=[top, *trains]), {"unavailability": 2e-9})


def test_independent_units_that_age_or_are_tested_or_repaired():
    units = (
        {"life": weibull(1e4, 2)},
        {"mttf": 1e6, "test": {"interval": 40}},
        {"mttf": 1e6, "mttr": 5},
    )

    def down(time):
        ageing = stats.weibull_min(2, scale=1e4).cdf(time)
        return ageing * (time % 40) * 1e-6 * -5e-6 * math.expm1(-time / 5)

    mean = integrate.quad(down, 0, 100, points=[40, 80], epsabs=0)[0] / 100
    expected = {"point_unavailability": down(100), "mean_unavailability": mean}
    scenario = system(*units, needed=1, horizon=100)
    assert {one.estimator for one in rare(scenario, expected)} == {
        "importance sampling of the fault tree"
    }
    holds(scenario, expected, events=1e6)


@pytest.mark.slow
def test_splitting_agrees_with_plain_sampling_where_assumptions_are_broken():
    pumps = {"count": 3, "running": 1, "life": weibull(60, 2), "repair": lognormal(1), "crews": 1}
    valves = {"count": 2, "mttf": 200, "beta": 0.1, "mttr": 1, "test": {"interval": 10}}
    reality = {"common_cause": 0.005, "test_miss": 0.2, "switch_failure": 0.1, "repair_keeps": 0.3}
    scenario = system(pumps, valves, horizon=100, reality=reality)
    names = ["unreliability", "mean_unavailability", "failures"]
    plainly = sampled(scenario, "compiled", names, 1e7)
    holds(scenario, {name: value for name, (value, _) in plainly.items()}, 0.02, 2e6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ({"count": 2, "mttf": 1.6e7, "test": {"interval": 8760}}, 1e-7),
        ({"count": 5, "needed": 2, "mttf": 1e4, "mttr": 10, "crews": 1}, 1.2e-10),
    ],
)
def test_a_highly_reliable_system_is_verified_to_five_percent(unit, size):
    options = {"tolerance": 0.05, "engine": "compiled", "max_events": 5_000_000}
    result = relicheck.verify(system(unit), measures=["unavailability"], **options)
    assert result.verdict == "agree"
    assert result.measures["unavailability"].analytic == pytest.approx(size, rel=0.01)


def test_runs_stop_at_the_limit_of_events():
    scenario = system({"count": 3, "mttf": 1e4, "mttr": 10}, horizon=1e4)
    offered = rare(scenario, ["unavailability", "mttf", "unreliability", "point_unavailability"])
    assert len(offered) == 4
    for experiment in offered:
        with pytest.raises(OutOfEventsError):
            experiment.sample(np.random.default_rng(0), 100, 100)
