"""Replacement policies against closed forms, SciPy's quadrature and dense searches."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models import solver_for
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.replacement import Replacement


def weibull(shape, scale=1000):
    return {"dist": "weibull", "scale": scale, "shape": shape}


def scenario(life, planned=1, failure=5, top=None, **keys):
    part = {"name": "p", "life": life, "preventive_cost": planned, "failure_cost": failure}
    return Replacement(part=[part | keys], **top or {})


def solved(*arguments, **keys):
    one = scenario(*arguments, **keys)
    return solver_for(one).solve(one, Request())


def best(*arguments, **keys):
    """The outcome, the interval and the cost rate."""
    found = solved(*arguments, **keys)
    outcome, interval = (found.decision[key]["p"] for key in ("outcome", "interval"))
    return outcome, interval, found.measures["cost_rate"].value


def optimum(interval, cost, rel=1e-6):
    return "optimum", pytest.approx(interval, rel=1e-3), pytest.approx(cost, rel=rel, abs=0)


def never(cost):
    return "never", None, pytest.approx(cost, rel=1e-9, abs=0)


def test_published_and_reference_optima():
    """ReliaSoft's bearing and relife's circuit breaker, and two solved renewal equations."""
    assert best(weibull(2.5)) == optimum(493.046936, 0.00346204273879)
    breaker = {"dist": "gompertz", "rate": 0.000296194, "growth": 0.0757955}
    assert best(breaker, 10, 900, {"discount_rate": 0.04}) == optimum(20.918593, 0.886931287176)
    assert best(weibull(3.5, 9000), 8, 60, policy="block") == optimum(3967.868, 0.00285386754531)
    kijima = best(weibull(2, 1500), 1000, 100, policy="block", restoration_factor=0.6)
    assert kijima == optimum(7813.672, 0.295503401692, 1e-5)


@pytest.mark.parametrize("shape", [1.01, 1.5, 8])
@pytest.mark.parametrize("ratio", [1e-6, 1, 1e6])
def test_minimal_repair_has_a_closed_form_however_far_out(shape, ratio):
    interval = 1000 * (ratio / (shape - 1)) ** (1 / shape)
    found = best(weibull(shape), ratio, 1, policy="block", restoration_factor=0)
    assert found == optimum(interval, ratio * shape / (shape - 1) / interval, 1e-9)


@pytest.mark.parametrize("shape", [1.2, 3, 60])
@pytest.mark.parametrize("failure", [3, 1e6])
def test_the_best_age_costs_what_the_hazard_there_does(shape, failure):
    """The classical condition of optimality."""
    _, age, cost = best(weibull(shape, 1), 1, failure)
    assert cost == pytest.approx((failure - 1) * shape * age ** (shape - 1), rel=2e-3)


LIVES = [
    (weibull(0.5), stats.weibull_min(0.5, scale=1000)),
    (weibull(0.8) | {"location": 300}, stats.weibull_min(0.8, 300, 1000)),
    ({"dist": "lognormal", "median": 1000, "sigma": 3}, stats.lognorm(3, scale=1000)),
    ({"dist": "triangular", "low": 0, "mode": 500, "high": 2000}, stats.triang(0.25, 0, 2000)),
    ({"dist": "normal", "mean": 800, "sd": 600}, stats.truncnorm(-4 / 3, np.inf, 800, 600)),
]


@pytest.mark.parametrize(("life", "frozen"), LIVES)
def test_age_replacement_with_times_and_discounting_matches_quadrature(life, frozen):
    rate, age, repair = 1e-3, 700, {"dist": "gamma", "shape": 2, "scale": 40}
    keys = {"interval": age, "preventive_time": 10, "failure_time": repair, "count": 3}
    found = solved(life, 2, 9, {"discount_rate": rate}, **keys).measures
    survives, fails = frozen.sf(age), frozen.cdf(age)
    failed = integrate.quad(lambda p: math.exp(-rate * frozen.ppf(p)), 0, fails)[0]
    planned = survives * math.exp(-rate * age)
    next_cycle = planned * math.exp(-10 * rate) + failed / (1 + 40 * rate) ** 2
    down = 10 * survives + 80 * fails
    cycle = integrate.quad(frozen.sf, 0, age, points=[300, 500])[0] + down
    exact = {
        "cost_rate": 3 * rate * (2 * planned + 9 * failed) / (1 - next_cycle),
        "failure_rate[p]": 3 * fails / cycle,
        "unavailability[p]": down / cycle,
    }
    assert {name: found[name].value for name in exact} == pytest.approx(exact, rel=1e-7)


def test_discounted_minimal_repair_matches_the_incomplete_gamma_function():
    def cost(interval):
        failures = special.gamma(3.5) * special.gammainc(2.5, 0.2 * interval) / 0.2**2.5
        return 0.2 * (30 * math.exp(-0.2 * interval) + failures) / -math.expm1(-0.2 * interval)

    exact = optimize.minimize_scalar(cost, (1, 3, 20))
    keys = {"top": {"discount_rate": 0.2}, "policy": "block", "restoration_factor": 0}
    assert best(weibull(2.5, 1), 30, 1, **keys) == optimum(exact.x, exact.fun)
    assert best(weibull(0.5, 1), 1, 1, **keys) == never(special.gamma(1.5) * 0.2**0.5)


@pytest.mark.parametrize("policy", ["age", "block"])
@pytest.mark.parametrize("shape", [0.4, 1])
def test_a_hazard_that_does_not_grow_has_no_optimum(policy, shape):
    mean = 1000 * special.gamma(1 + 1 / shape)
    assert best(weibull(shape), 1, 1e6, policy=policy) == never(1e6 / mean)
    assert best(weibull(shape), 0, 1, policy=policy) == never(1 / mean)


def test_imperfect_repair_tends_to_the_last_hazard_rate():
    keys = {"policy": "block", "restoration_factor": 0.5}
    assert best({"dist": "exponential", "mean": 10}, **keys) == never(0.5)
    assert best({"dist": "gamma", "shape": 0.5, "scale": 10}, **keys) == never(0.5)
    assert best(weibull(0.7), **keys) == never(0)
    assert "ages for ever" in solved(weibull(0.7), **keys).notes[-1]


def test_a_lognormal_local_optimum_wins_or_loses_to_never():
    life = {"dist": "lognormal", "median": 1, "sigma": 1}
    ages = np.geomspace(0.01, 3, 4000)
    fails = special.ndtr(np.log(ages))
    uptime = ages * (1 - fails) + math.exp(0.5) * special.ndtr(np.log(ages) - 1)
    costs = (1 + 59 * fails) / uptime
    assert best(life, 1, 60) == optimum(ages[costs.argmin()], costs.min(), 1e-5)
    assert best(life, 1, 12) == never(12 / math.exp(0.5))
    assert "local optimum loses" in solved(life, 1, 12).notes[-1]


@pytest.mark.parametrize("planned", [0.3, 0.75, 0.85])
def test_block_replacement_finds_the_deepest_of_several_dips(planned):
    intervals, shapes = np.linspace(0.3, 8, 8000), 100 * np.arange(1, 14)[:, None]
    costs = (planned + special.gammainc(shapes, 100 * intervals).sum(axis=0)) / intervals
    found = best({"dist": "gamma", "shape": 100, "scale": 0.01}, planned, 1, policy="block")
    assert found == (
        optimum(intervals[costs.argmin()], costs.min(), 1e-4) if planned < 0.8 else never(1)
    )


def test_a_later_dip_wins_under_imperfect_repair():
    """A life of 8 fails at 8, 12, 14 and 15. Before the third failure the cost is (8 + 2) / 14."""
    keys = {"policy": "block", "restoration_factor": 0.5}
    assert best({"dist": "fixed", "value": 8}, 8, 1, **keys) == optimum(14, 10 / 14)
    outcome, interval, cost = best({"dist": "normal", "mean": 8, "sd": 0.05}, 8, 1, **keys)
    assert (outcome, 13.7 < interval < 14, 10 / 14 < cost < 10.1 / 13.7) == ("optimum", True, True)


@pytest.mark.parametrize("policy", ["age", "block"])
def test_lives_with_an_edge(policy):
    fixed = {"dist": "fixed", "value": 50}
    assert best(fixed, policy=policy) == optimum(50, 1 / 50)
    tie = solved(fixed, policy=policy, interval=50).measures["cost_rate"].value
    assert tie == pytest.approx((5 if policy == "age" else 6) / 50)
    assert best({"dist": "uniform", "low": 40, "high": 60}, policy=policy) == optimum(40, 1 / 40)
    assert best(weibull(0.6) | {"location": 900}, 1, 9, policy=policy) == optimum(900, 1 / 900)


def test_costs_of_zero():
    assert best(weibull(3), 1, 0) == never(0)
    assert best(weibull(3), 0, 0) == never(0)
    assert best(weibull(3), 1, 0, policy="block", restoration_factor=0.5) == never(0)
    assert best(weibull(3), 0, 1)[0] == best(weibull(3), 0, 1, policy="block")[0] == "at-limit"
    assert best({"dist": "uniform", "low": 40, "high": 60}, 0, 1)[:2] == ("optimum", 40)


def test_least_unavailability_is_least_cost_with_times_for_costs():
    top = {"goal": {"minimize": "unavailability"}, "discount_rate": 0.01}
    found = solved(weibull(2.5), None, None, top, preventive_time=1, failure_time=5)
    assert found.decision["interval"]["p"] == pytest.approx(493.046936, rel=1e-4)
    assert found.measures["unavailability[p]"].value == pytest.approx(
        1 / (1 + 1 / 0.00346204273879)
    )


@pytest.mark.parametrize(
    "keys", [{}, {"policy": "block"}, {"policy": "block", "restoration_factor": 0.7}]
)
def test_the_range_near_the_best_ends_one_per_cent_above_it(keys):
    [row] = solved(weibull(3), **keys).tables["parts"]
    for end in ("near_low", "near_high"):
        cost = solved(weibull(3), interval=row[end], **keys).measures["cost_rate"].value
        assert cost == pytest.approx(1.01 * row["value"], rel=1e-5)
    assert row["saving_vs_run_to_failure"] == pytest.approx(1 - row["value"] * 892.9795 / 5)


@pytest.mark.parametrize("restoration", [None, 0, 0.5, 1])
def test_seconds_and_years_give_the_same_plan(restoration):
    keys = {} if restoration is None else {"policy": "block", "restoration_factor": restoration}
    year = 31_557_600
    _, in_years, per_year = best(weibull(2.2, 7), top={"discount_rate": 0.05}, **keys)
    in_seconds = best(weibull(2.2, 7 * year), 1e3, 5e3, {"discount_rate": 0.05 / year}, **keys)
    assert in_seconds[1:] == pytest.approx((in_years * year, 1e3 * per_year / year), rel=1e-6)


def test_what_has_no_answer_is_refused():
    with pytest.raises(InputError, match="no approximation"):
        relicheck.solve(scenario(weibull(2)), method="published")
    with pytest.raises(InputError, match="must be below 20, since a repair"):
        scenario(
            {"dist": "uniform", "low": 0, "high": 10},
            policy="block",
            restoration_factor=0.5,
            interval=20,
        )
    with pytest.raises(InputError, match='restoration_factor is given, but policy is "age"'):
        scenario(weibull(2), restoration_factor=0)
    with pytest.raises(InputError, match="preventive_cost is missing"):
        scenario(weibull(2), None)


def test_a_list_may_hold_never_among_its_numbers(tmp_path):
    rows = ["name;life.dist;life.mean;interval;preventive_cost;failure_cost"]
    rows += ["a;exponential;10;Never;1;2", "b;exponential;10;2,5;1;2", "c;exponential;10;;1;2"]
    (tmp_path / "parts.csv").write_text("\n".join(rows), encoding="utf-8")
    (tmp_path / "plan.toml").write_text(
        'model = "replacement"\npart = "parts.csv"', encoding="utf-8"
    )
    parts = relicheck.load(tmp_path / "plan.toml").part
    assert [part.interval for part in parts] == ["never", 2.5, None]
