"""The rates at one period, against closed forms, quadrature and published results."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats
from support.wear_scenarios import LEAVE, RENEW, REPLACE, one_subsystem, renew_from

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.wear import precise, solve

NEVER_RENEW = {"working": [[0, "leave"]], "failed": [[0, "replace"]]}
GAUSS = np.polynomial.legendre.leggauss(300)
MINIMAL = REPLACE | {"keeps": 1}


def assert_rates(scenario, income, failures, accuracy=1e-4):
    """The truth is within the stated errors, and those are as small as asked."""
    solution = solve(scenario, Request(accuracy=accuracy))
    assert solution.converged
    for name, truth in {"income_rate[a]": income, "failure_rate[a]": failures}.items():
        value, error = solution.measures[name]
        assert abs(value - truth) <= error <= accuracy * abs(truth) + 1e-16 / scenario.period, name


def hazard(failure, z, speed, t):
    if "dist" in failure:
        return (t / (failure["scale"] * (1 - z))) ** failure["shape"]
    rate, p = failure["rate"], failure["wear_exponent"]
    return rate / (1 - z) ** p * np.expm1((p + 1) * np.log1p(speed * t)) / ((p + 1) * speed)


def one_run(failure, z, speed, length):
    """Income, time worked and the chance of failure, for the income 100 (1 - wear)."""
    u, weights = GAUSS
    t, dt = length * ((u + 1) / 2) ** 6, length * 3 * ((u + 1) / 2) ** 5 * weights
    alive = np.exp(-hazard(failure, z, speed, t)) * dt
    failing = -np.expm1(-hazard(failure, z, speed, length))
    return np.array([alive @ (100 * (1 - z) / (1 + speed * t)), alive.sum(), failing])


def one_path(failure, speed, threshold):
    """The rates of income and failure at a fixed speed, from one renewal to the next."""
    z, alive, cycle = 0.0, 1.0, np.zeros(3)
    while z < threshold:
        income, _, fails = one_run(failure, z, speed, 1)
        cycle += alive * np.array([income - 80 * fails, fails, 1])
        z, alive = 1 - (1 - z) / (1 + speed), alive * (1 - fails)
    return (cycle[0] - 30 * alive) / cycle[2], cycle[1] / cycle[2]


SPEEDS = [
    ({"dist": "exponential", "mean": 0.2}, stats.expon(scale=0.2)),
    ({"dist": "weibull", "scale": 0.2, "shape": 0.7}, stats.weibull_min(0.7, scale=0.2)),
    ({"dist": "gamma", "shape": 900, "scale": 3e-4}, stats.gamma(900, scale=3e-4)),
    ({"dist": "lognormal", "median": 0.1, "sigma": 1.5}, stats.lognorm(1.5, scale=0.1)),
    ({"dist": "uniform", "low": 0, "high": 0.5}, stats.uniform(0, 0.5)),
    ({"dist": "beta", "a": 0.6, "b": 2}, stats.beta(0.6, 2)),
]
FAILURES = [
    {"rate": 0.3, "wear_exponent": 0},
    {"rate": 0.3, "wear_exponent": 0.4},
    {"dist": "weibull", "scale": 3, "shape": 0.4},
    {"dist": "weibull", "scale": 1.5, "shape": 6},
    {"rate": 0.3, "wear_exponent": 1},
    {"rate": 0.05, "wear_exponent": 5},
]


@pytest.mark.parametrize(("mode", "period"), [("wait", 2), ("inspect", 2), ("inspect", 500)])
@pytest.mark.parametrize(("speeds", "failure"), list(zip(SPEEDS, FAILURES, strict=True)))
def test_renewing_at_every_inspection_is_a_renewal_process(speeds, failure, mode, period):
    spec, oracle = speeds
    length = period - 0.25 * (mode == "wait")
    scores = np.linspace(-7, 7, 281)
    runs = [one_run(failure, 0, speed, length) for speed in oracle.ppf(stats.norm.cdf(scores))]
    income, time, fails = np.average(runs, axis=0, weights=stats.norm.pdf(scores))
    cycle, cost = (period, 0) if mode == "wait" else (0.25 + time, 4)
    scenario = one_subsystem(
        period,
        {"on_failure": mode, "inspection_cost": 4},
        wear_speed=spec,
        failure=failure,
        action=[RENEW | {"duration": 0.25}, REPLACE | {"duration": 0.25}],
    )
    assert_rates(scenario, (income - 30 - 50 * fails - cost) / cycle, fails / cycle)


@pytest.mark.parametrize("failure", [FAILURES[5], {"dist": "weibull", "scale": 9, "shape": 0.8}])
@pytest.mark.parametrize(
    ("speed", "threshold"), [(0.1, 0.3169), (0.1, 0.3171), (0.02, 0.41), (3, 0.99)]
)
def test_a_fixed_speed_follows_one_path(speed, threshold, failure):
    """At speed 0.1 the fourth inspection finds wear 0.31699, between the first two thresholds."""
    scenario = one_subsystem(
        wear_speed={"dist": "fixed", "value": speed}, failure=failure, policy=renew_from(threshold)
    )
    assert_rates(scenario, *one_path(failure, speed, threshold))


def test_a_narrow_speed_is_not_blurred_into_a_wide_one():
    """Twenty runs of 0.02 ± 0.00001 never reach the threshold, and twenty-one always do."""
    threshold, speed = 1 - 1.02**-20.1, {"dist": "uniform", "low": 0.01999, "high": 0.02001}
    scenario = one_subsystem(wear_speed=speed, failure=FAILURES[5], policy=renew_from(threshold))
    assert_rates(scenario, *one_path(FAILURES[5], 0.02, threshold))


def test_with_too_many_jumps_the_error_allows_for_the_thresholds_place_within_a_run():
    speed, failure = 0.001, {"rate": 1e-4, "wear_exponent": 5}
    for runs in (400.02, 400.98):
        threshold = 1 - (1 + speed) ** -runs
        scenario = one_subsystem(
            wear_speed={"dist": "fixed", "value": speed},
            failure=failure,
            policy=renew_from(threshold),
        )
        solution = solve(scenario, Request())
        assert not solution.converged
        _, *measures = solution.measures.values()
        for (value, error), truth in zip(
            measures, one_path(failure, speed, threshold), strict=True
        ):
            assert abs(value - truth) <= error <= 5e-3 * truth


def lattice_rates(speed, failure, runs, step):
    """The rates under renewal after `runs` mean steps in y = -ln(1 - wear), where steps add up.

    The renewal equation is solved on an even lattice, with the threshold midway between two points.
    The hazard must be a Weibull one, which does not depend on the speed.
    """
    width = runs * step / (round(400 * runs) + 0.5)
    y = width * np.arange(round(400 * runs) + 1)
    moves = np.diff(speed.cdf(np.expm1(width * (np.arange(1000) - 0.5))))
    speeds = speed.ppf((np.arange(2000) + 0.5) / 2000)
    t, dt = (GAUSS[0] + 1) / 2, GAUSS[1] / 2
    z = -np.expm1(-y)
    mean_health = (1 / (1 + speeds[:, None] * t)).mean(axis=0)
    incomes = 100 * (1 - z) * (np.exp(-hazard(failure, z[:, None], 0, t)) @ (mean_health * dt))
    fails = -np.expm1(-hazard(failure, z, 0, 1))
    found, visits = np.eye(1, len(y))[0], np.zeros(len(y))
    while found.sum() > 1e-12:
        visits += found
        found = np.convolve(found * (1 - fails), moves)[: len(y)]
    failures = visits @ fails
    income = visits @ incomes - 80 * failures - 30 * (1 - failures)
    return income / visits.sum(), failures / visits.sum()


@pytest.mark.parametrize("accuracy", [1e-3, 1e-4])
@pytest.mark.parametrize(
    ("spec", "oracle", "runs"),
    [
        ({"dist": "uniform", "low": 0.02, "high": 0.06}, stats.uniform(0.02, 0.04), 3.3),
        ({"dist": "uniform", "low": 0.036, "high": 0.044}, stats.uniform(0.036, 0.008), 7.1),
        ({"dist": "lognormal", "median": 0.04, "sigma": 0.05}, stats.lognorm(0.05, 0, 0.04), 12.9),
    ],
)
def test_a_narrow_speed_against_the_renewal_equation(spec, oracle, runs, accuracy):
    failure, step = {"dist": "weibull", "scale": 12, "shape": 2}, math.log(1.04)
    policy = renew_from(-math.expm1(-runs * step))
    scenario = one_subsystem(wear_speed=spec, failure=failure, policy=policy)
    assert_rates(scenario, *lattice_rates(oracle, failure, runs, step), accuracy)


def test_jumps_that_fade_or_are_never_met_get_no_nodes(monkeypatch):
    """Two thresholds and a partial repair make hundreds of jumps, of which few matter."""
    states, original = [], precise.Discretised

    def counted(problem, meshes, *others):
        states[-1] = max(states[-1], meshes.size)
        return original(problem, meshes, *others)

    monkeypatch.setattr(precise, "Discretised", counted)
    tune = RENEW | {"name": "tune", "cost": 5, "keeps": 0.8}
    scenario = one_subsystem(
        wear_speed={"dist": "uniform", "low": 0.016, "high": 0.048},
        action=[LEAVE, tune, RENEW, REPLACE | {"keeps": 0.4}],
        policy=renew_from(0) | {"working": [[0, "leave"], [0.24, "tune"], [0.43, "renew"]]},
    )
    for accuracy in (1e-4, 1e-3):
        states.append(0)
        assert solve(scenario, Request(accuracy=accuracy)).converged
    assert states[1] < states[0] < 600


@pytest.mark.parametrize("period", [0.001, 1, 30])
def test_a_threshold_between_nodes_against_the_renewal_equation(period):
    """In y = -ln(1 - wear), a uniform γτ on (0, c) makes steps of density e^y / c.

    Below a threshold θ < ln(1 + c) the renewal equation gives visits of density
    exp((1 + 1/c) y) / c. For tiny steps Wald's identity holds, with the mean overshoot c / 3.
    """
    threshold, top = 0.2137, 0.5
    theta, c = -math.log1p(-threshold), top * period
    if c > 0.3:
        runs, room = 1 + math.expm1((1 + 1 / c) * theta) / (1 + c), 1 + math.expm1(theta / c)
    else:
        runs = (theta + c / 3) / ((1 + c) * math.log1p(c) / c - 1)
        room = -math.expm1(-theta - c / 3) / (1 - math.log1p(c) / c)
    per_run = 100 * period * integrate.quad(lambda s: math.log1p(s) / s, 0, c)[0] / c
    income = (per_run * room - 30) / (runs * period)
    scenario = one_subsystem(
        period,
        wear_speed={"dist": "uniform", "low": 0, "high": top},
        failure={"rate": 0},
        policy=renew_from(threshold),
    )
    assert_rates(scenario, income, 0)


@pytest.mark.parametrize(
    ("keeps", "mean"),
    [
        (0.6, 0.6),
        ({"dist": "fixed", "value": 0.3}, 0.3),
        ({"dist": "beta", "a": 0.5, "b": 0.7}, 0.5 / 1.2),
        ({"dist": "uniform", "low": 0.7, "high": 0.701}, 0.7005),
    ],
)
def test_a_random_effect_against_the_mean_wear(keeps, mean):
    """Linear income needs only the mean wear z after the action: z = k (1 - (1 - z) / (1 + γ))."""
    z = mean * 0.25 / (1.25 - mean)
    scenario = one_subsystem(
        wear_speed={"dist": "fixed", "value": 0.25},
        failure={"rate": 0},
        action=[RENEW | {"keeps": keeps}, REPLACE],
    )
    assert_rates(scenario, 100 * (1 - z) * math.log(1.25) / 0.25 - 30, 0)


@pytest.mark.parametrize(
    ("failure", "income", "failures"),
    [
        ({"rate": 0}, 20, 0),
        ({"rate": 0.5}, (40 - 80) * -math.expm1(-0.5), -math.expm1(-0.5)),
        ({"rate": 0.02, "wear_exponent": 0.3}, -80, 1),
        ({"dist": "weibull", "scale": 50, "shape": 0.5}, -80, 1),
    ],
)
def test_a_policy_that_never_renews_ends_at_wear_1(failure, income, failures):
    scenario = one_subsystem(
        failure=failure, income=[[0, 100], [1, 20]], action=[LEAVE, MINIMAL], policy=NEVER_RENEW
    )
    assert_rates(scenario, income, failures)


def test_endless_failures_in_no_time_are_refused():
    scenario = one_subsystem(top={"on_failure": "inspect"}, action=[LEAVE, MINIMAL])
    with pytest.raises(relicheck.InputError, match='"a" has no long-run rate'):
        solve(scenario, Request())


def test_without_wear_every_state_is_a_class_of_its_own_and_new_counts():
    scenario = one_subsystem(wear_speed={"dist": "fixed", "value": 0}, failure={"rate": 0})
    assert_rates(scenario, 100, 0)


def test_an_action_as_long_as_the_period_leaves_no_time_to_work():
    scenario = one_subsystem(action=[RENEW | {"duration": 1}, REPLACE])
    assert_rates(scenario, -30, 0)


def test_the_mill_agrees_with_an_independent_400_node_grid():
    measures = solve(relicheck.load("mill-wear"), Request()).measures
    assert measures["income_rate"].value == pytest.approx(137.031918, rel=1e-5)
    assert measures["income_rate[liners]"].value == pytest.approx(100.673767, rel=1e-5)
    # That grid's thresholds sit on its nodes, which failure rates feel at first order.
    assert measures["failure_rate[liners]"].value == pytest.approx(9.17513e-5, rel=3e-3)
    assert measures["failure_rate[pump]"].value == pytest.approx(1.53442e-4, rel=3e-3)


def test_the_measures_are_those_of_the_reported_thresholds():
    mill = relicheck.load("mill-wear")
    rough = solve(mill, Request(accuracy=1e-3))
    fine = solve(mill.with_decision(rough.decision), Request(accuracy=1e-6))
    assert fine.decision == rough.decision
    for name, (value, error) in rough.measures.items():
        assert abs(value - fine.measures[name].value) <= error <= 1e-3 * value


@pytest.mark.parametrize("method", ["precise", "published"])
def test_units_of_time_and_money_do_not_matter(method):
    def rates(hour, coin):
        scenario = one_subsystem(
            hour,
            {"on_failure": "inspect", "inspection_cost": 2 * coin},
            wear_speed={"dist": "gamma", "shape": 4, "scale": 0.03 / hour},
            failure={"dist": "weibull", "scale": 4 * hour, "shape": 2},
            income=[[0, 100 * coin / hour], [1, 0]],
            action=[LEAVE, RENEW | {"cost": 30 * coin}, REPLACE | {"cost": 80 * coin}],
        )
        solution = solve(scenario, Request(method))
        income, _, failures = (value for value, _ in solution.measures.values())
        return solution.decision["policy"], [income * hour / coin, failures * hour]

    policy, values = rates(1, 1)
    assert rates(3600, 1e-9) == (policy, pytest.approx(values))


@pytest.mark.slow
def test_the_published_optimism_falls_like_one_over_the_cells():
    mill = relicheck.load("mill-wear")
    excess = [
        solve(mill.changed({"cells": cells}), Request("published")).measures["income_rate"].value
        - 137.0314
        for cells in (25, 50, 100, 200)
    ]
    assert excess[1] > 0.01 * 137
    assert [coarse / fine for coarse, fine in pairwise(excess)] == pytest.approx([2] * 3, rel=0.1)


def test_the_published_cells_against_a_chain_worked_by_hand():
    """Two cells, and a speed that reaches the second after half a period."""
    scenario = one_subsystem(
        top={"cells": 2},
        wear_speed={"dist": "fixed", "value": 2},
        failure={"rate": 0.4},
        income=[[0, 0]],
        action=[RENEW, MINIMAL | {"name": "weld", "cost": 10}, REPLACE],
        policy={"working": [[0, "renew"]], "failed": [[0, "weld"], [0.5, "replace"]]},
    )
    early, late, sound = -np.diff([1, math.exp(-0.2), math.exp(-0.4), 0])
    measures = solve(scenario, Request("published")).measures
    assert measures["income_rate"].value == pytest.approx(-10 * early - 80 * late - 30 * sound)
    assert measures["failure_rate[a]"].value == pytest.approx(early + late)


@pytest.mark.parametrize("method", ["precise", "published"])
def test_tijms_machine(method):
    solution = solve(relicheck.load("graded-machine"), Request(method))
    assert solution.measures["income_rate"].value == pytest.approx(-95 / 219, rel=1e-12)
    policy = solution.decision["policy"]["machine"]
    assert [policy[grade] for grade in ("good", "fair", "poor")] == ["run", "run", "service"]
    for row in solution.tables.get("bounds", ()):
        assert row["low"] <= -95 / 219 <= row["high"] <= row["low"] + 1e-4


@pytest.mark.parametrize("method", ["precise", "published"])
def test_several_recurrent_classes_give_the_expected_rate_from_new(method):
    actions = [
        {"name": "go", "when": "new", "cost": 99, "next": {"cheap": 0.25, "dear": 0.75}},
        {"name": "go", "when": "cheap", "cost": 4, "next": {"cheap": 1}},
        {"name": "go", "when": "dear", "cost": 16, "next": {"dear": 0.9999995}},
    ]
    part = {"name": "a", "grades": ["new", "cheap", "dear"], "action": actions}
    scenario = relicheck.load(
        {"model": "wear", "period": 2, "inspection_cost": 1, "subsystem": [part]}
    )
    solution = solve(scenario, Request(method))
    assert solution.converged
    assert solution.measures["income_rate"].value == pytest.approx(-7, rel=1e-12)


def test_a_policy_that_ends_at_full_wear_is_pointed_out():
    assert relicheck.solve("mill-wear").notes == ()
    policy = {"working": [[0, "leave"]], "failed": [[0, "replace"]]}
    changes = {"subsystem.pump.action.replace.keeps": 1, "subsystem.pump.policy": policy}
    [note] = relicheck.solve(relicheck.load("mill-wear", set=changes)).notes
    assert '"pump" fails in every period' in note
