"""The best plan, against dense searches, closed forms and the optimality condition."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from support.shorthand import within

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.inspection import alternatives, objective, optimize, solve
from relicheck.analytic.models.inspection.policies import Policy, policies
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.inspection import Inspection

QUICK = Request(tables=False)
LINE = {"length": 1, "damage_rate": 2, "inspection_cost": 1, "repair_cost": 3, "loss_rate": 40}


close = within(1e-9)


def cost(solution):
    return solution.measures["cost_rate"].value


def savings(solution):
    return {row["plan"]: row["cost_rate"] for row in solution.tables["savings"]}


def single(life, goal=None, **keys):
    item = {"name": "x", "life": life, "repair_cost": 4, "loss_rate": 60, **keys}
    return Inspection(period=1, object=[item], goal=goal and {"period": goal})


def random_section(seed, objects=3, time=1.0, money=1.0):
    """Any lives, strategies and caps, in the given units of time and money."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(math.log(low), math.log(high))))

    def item(name):
        age, shape = between(0.3, 3) * time, between(0.4, 40)
        lives = [
            {"dist": "exponential", "mean": age},
            {"dist": "weibull", "scale": age, "shape": shape},
            {"dist": "gamma", "scale": age / shape, "shape": shape},
            {"dist": "lognormal", "median": age, "sigma": 1 / shape},
            {"dist": "uniform", "low": age * shape / (1 + shape), "high": age},
            {"dist": "fixed", "value": age},
        ]
        return {
            "name": name,
            "life": lives[rng.integers(len(lives))],
            "strategy": ["renew", "repair", None][rng.integers(3)],
            "inspection_cost": between(0.1, 3) * money,
            "prevention_cost": between(0.5, 5) * money,
            "repair_cost": between(5, 20) * money,
            "loss_rate": between(100, 1000) * money / time,
            "detection": [1, 0.7][rng.integers(2)],
            "max_unavailability": between(0.08, 0.2) if rng.random() < 0.3 else None,
        }

    rates = {"damage_rate": 2 / time, "loss_rate": 40 * money / time}
    line = LINE | rates | {"inspection_cost": money, "repair_cost": money}
    return Inspection(
        period=time,
        visit_cost=between(0.1, 5) * money,
        object=[item(f"o{index}") for index in range(objects)],
        line=line if rng.random() < 0.5 else None,
        goal={"period": (0.02 * time, 5 * time)},
    )


def dense_search(scenario, most_every=12):
    """The least cost over a grid of periods and every combination of multiples with a 1 in it."""
    periods = np.geomspace(*scenario.goal.period, 1500)
    intervals = np.arange(1, most_every + 1)[:, None] * periods
    items = [
        np.min([policy.cost(intervals) for policy in options], axis=0)
        for options in policies(scenario, "precise")
    ]
    return min(
        (scenario.visit_cost / periods + sum(c[m] for c, m in zip(items, every, strict=True))).min()
        for every in itertools.product(range(most_every), repeat=len(items))
        if 0 in every
    )


def test_pipeline_matches_the_reference():
    best = optimize(relicheck.load("pipeline"), Request())
    every = {"valve node": 2, "river crossing": 5, "condensate trap": 2, "line": 1}
    assert (best.decision["outcome"], best.decision["every"]) == ("optimum", every)
    assert best.decision["period"] == close(46.8834112894, 1e-5)
    assert cost(best) == close(438.623634857)
    assert 1 - 1e-6 < best.tables["search"][0]["bound"] / cost(best) <= 1


def test_the_deepest_of_seven_minima(cases):
    best = optimize(relicheck.load(cases / "sharp-wear-out.toml"), QUICK)
    assert best.decision["period"] == close(213.500058643, 1e-5)
    assert cost(best) == close(13.7724678294)


@pytest.mark.parametrize("seed", range(20))
def test_no_plan_of_a_dense_search_is_cheaper(seed):
    scenario = random_section(seed)
    best = optimize(scenario, QUICK)
    assert best.converged
    assert cost(best) <= dense_search(scenario) * (1 + 1e-10)
    carried_out = solve(scenario.with_decision(best.decision), QUICK)
    assert (carried_out.measures, carried_out.notes) == (best.measures, ())


@pytest.mark.parametrize(
    "life",
    [
        {"dist": "lognormal", "median": 1, "sigma": 0.004},
        {"dist": "weibull", "scale": 1, "shape": 150},
        {"dist": "uniform", "low": 0.98, "high": 1},
        {"dist": "beta", "a": 2000, "b": 20},
    ],
)
def test_narrow_lives_with_many_minima(life):
    scenario = single(life, (0.01, 3), inspection_cost=0.05, detection=0.9)
    costs = policies(scenario, "precise")[0][0].cost(np.geomspace(0.01, 3, 20_000))
    assert len(signal.argrelmin(costs)[0]) >= 10
    assert cost(optimize(scenario, QUICK)) <= costs.min() * (1 + 1e-10)


@pytest.mark.parametrize(
    ("life", "twin"),
    [
        ({"dist": "exponential", "mean": 1}, stats.expon()),
        ({"dist": "weibull", "scale": 1, "shape": 3}, stats.weibull_min(3)),
        ({"dist": "weibull", "scale": 1, "shape": 0.4}, stats.weibull_min(0.4)),
        ({"dist": "lognormal", "median": 1, "sigma": 2}, stats.lognorm(2)),
    ],
)
def test_the_optimality_condition_of_renewal(life, twin):
    best = optimize(single(life, prevention_cost=1), QUICK)
    period = best.decision["period"]
    assert cost(best) == close((4 - 1) * twin.pdf(period) + 60 * twin.cdf(period), 3e-5)


def test_an_optimum_at_a_millionth_of_the_life():
    life = {"dist": "weibull", "scale": 1, "shape": 2}
    best = optimize(single(life, inspection_cost=3e-11, repair_cost=0), QUICK)
    assert best.decision["period"] == close(math.sqrt(2 * 3e-11 * math.gamma(1.5) / 60), 1e-4)


def test_a_line_alone_follows_the_square_root_law():
    best = optimize(Inspection(period=1, visit_cost=9, line=LINE), QUICK)
    assert best.decision["period"] == close(0.5, 1e-5)
    assert cost(best) == close(46)
    # 10 / T + 40 T + 6 = 1.01 × 46
    assert best.decision["near_best"] == close(sorted(np.roots([40, -40.46, 10])), 2e-5)


def test_optima_on_the_corner_of_a_fixed_life():
    life = {"dist": "fixed", "value": 3}
    looked_at = optimize(single(life, (0.1, 1.2), inspection_cost=1), QUICK)
    assert (looked_at.decision["period"], cost(looked_at)) == (1, close(1 + 4 / 3))
    assert "round it up" in looked_at.notes[0]
    renewed = optimize(single(life, prevention_cost=3.9), QUICK)
    assert 3 - 1e-8 < renewed.decision["period"] < 3 - 1e-10
    assert cost(renewed) == close(1.3, 1e-8)
    assert "round it down" in renewed.notes[0]


def test_an_optimum_on_the_kink_of_a_uniform_life():
    best = optimize(single({"dist": "uniform", "low": 2, "high": 3}, prevention_cost=1), QUICK)
    assert (best.decision["period"], cost(best)) == (close(2), close(0.5))


def test_oscillations_too_fine_to_resolve_are_reported():
    life = {"dist": "fixed", "value": 1}
    best = optimize(single(life, inspection_cost=1e-8, detection=0.5), QUICK)
    assert not best.converged
    assert "without ruling out" in best.notes[-1]


@pytest.mark.parametrize(("goal", "period"), [([7, 20], 20), ([300, 400], 300), ([50, 50], 50)])
def test_at_limit(goal, period):
    best = optimize(relicheck.load("pipeline", set={"goal.period": goal}), QUICK)
    assert (best.decision["outcome"], best.decision["period"]) == ("at-limit", period)


def test_free_inspections_end_at_the_limit_of_the_search():
    best = optimize(single({"dist": "exponential", "mean": 1}, inspection_cost=0), QUICK)
    assert (best.decision["outcome"], cost(best)) == ("at-limit", close(4, 1e-7))


@pytest.mark.parametrize("goal", [None, (0.1, 5)])
@pytest.mark.parametrize(("loss", "outcome"), [(0, "never"), (4.99, "never"), (5.3, "optimum")])
def test_inspecting_pays_just_when_a_life_is_worth_an_inspection_and_a_repair(goal, loss, outcome):
    life = {"dist": "exponential", "mean": 1}
    best = optimize(single(life, goal, inspection_cost=1, loss_rate=loss), Request())
    assert best.decision["outcome"] == outcome
    if outcome == "never":
        assert best.decision["period"] is None
        assert (cost(best), best.measures["unavailability[x]"].value) == (loss, 1)


def test_a_range_that_does_not_pay_is_not_never(cases):
    scenario = relicheck.load(cases / "sharp-wear-out.toml", set={"goal.period": [1, 5]})
    best = optimize(scenario, QUICK)
    assert best.decision["outcome"] == "at-limit"
    assert "not inspecting, at 60. A period of 213.5 does" in best.notes[0]


def test_a_harmless_line_is_never_patrolled():
    scenario = Inspection(period=1, line=LINE | {"loss_rate": 0, "leak_rate": 1})
    best = optimize(scenario, Request())
    assert (best.decision["outcome"], cost(best)) == ("never", 6)
    assert "gas_lost" not in best.measures
    assert "gas_lost" in best.notes[-1]


def test_an_object_not_worth_visiting_leaves_the_others_their_own_optimum():
    scenario = relicheck.load("pipeline", set={"object.condensate trap.loss_rate": 1})
    best = optimize(scenario, QUICK)
    others = optimize(scenario.model_copy(update={"object": scenario.object[:2]}), QUICK)
    assert best.decision["not_worth_visiting"] == ["condensate trap"]
    assert best.decision["period"] == close(others.decision["period"], 1e-5)
    assert 1 < cost(best) / (cost(others) + 1) < 1.001
    assert solve(scenario.with_decision(best.decision), QUICK).measures == best.measures


def test_one_item_is_due_on_every_visit_even_if_visits_are_free():
    life = {"dist": "fixed", "value": 2}
    first = {"name": "a", "life": life, "inspection_cost": 1, "repair_cost": 0, "loss_rate": 99}
    second = first | {"name": "b", "life": life | {"value": 3}}
    best = optimize(Inspection(period=1, object=[first, second]), QUICK)
    # Every 2 and 3 periods of 1 would cost 1/2 + 1/3, but with visits at which nothing is due.
    assert (best.decision["period"], best.decision["every"]) == (1, {"a": 1, "b": 3})
    assert cost(best) == close(1 + 1 / 3)


def test_a_cap_binds_even_where_inspecting_does_not_pay():
    life = {"dist": "uniform", "low": 0, "high": 1}
    best = optimize(single(life, prevention_cost=1, loss_rate=0, max_unavailability=0.05), QUICK)
    assert (best.decision["outcome"], best.decision["period"]) == ("optimum", close(0.1))
    assert best.decision["near_best"][1] == close(0.1, 1e-5)
    assert 'max_unavailability of "x"' in best.notes[0]


def test_a_cap_that_only_a_narrow_island_of_periods_meets():
    life = {"dist": "lognormal", "median": 1, "sigma": 0.001}
    best = optimize(single(life, (0.6, 3), inspection_cost=1, max_unavailability=0.005), QUICK)
    assert 1 < best.decision["period"] < 1.005


def test_an_impossible_cap_says_what_it_would_take():
    life = {"dist": "uniform", "low": 0, "high": 1}
    with pytest.raises(InputError, match=r"start goal.period at 0.0246 or less, or allow 0.151"):
        optimize(single(life, (0.301, 1), prevention_cost=1, max_unavailability=0.01234), QUICK)


def test_savings_match_searches_of_their_own():
    scenario = relicheck.load("pipeline")
    found = savings(optimize(scenario, Request()))
    assert found["as given"] == close(443.720807886)
    assert found["one period"] == close(dense_search(scenario, most_every=1), 1e-5)
    alone = [{"object": (item,), "line": None} for item in scenario.object] + [{"object": ()}]
    trips = [optimize(scenario.model_copy(update=only), QUICK) for only in alone]
    assert found["separate trips"] == close(sum(map(cost, trips)))


def test_savings_match_closed_forms():
    """A life of mean 1 that is looked at every T is found failed after T / (1 - exp(-T))."""

    def item(periods, inspection, loss):
        cycle = periods / -np.expm1(-periods)
        return inspection / periods + (4 + loss * (cycle - 1)) / cycle

    items, periods = [(0.2, 60), (3, 30)], np.geomspace(0.01, 10, 100_001)
    common = {"life": {"dist": "exponential", "mean": 1}, "strategy": "repair", "repair_cost": 4}
    objects = [
        {"name": f"x{loss}", "inspection_cost": inspection, "loss_rate": loss, **common}
        for inspection, loss in items
    ]
    found = savings(optimize(Inspection(period=1, visit_cost=0.5, object=objects), Request()))
    expected = {
        "as given": 0.5 + sum(item(1, *each) for each in items),
        "one period": np.min(0.5 / periods + sum(item(periods, *each) for each in items)),
        "separate trips": sum(np.min(0.5 / periods + item(periods, *each)) for each in items),
        "never": 60 + 30,
    }
    assert found == close(expected, 1e-7)


@given(st.integers(0, 10**6), st.sampled_from([1 / 31_557_600, 86_400]), st.floats(1e-6, 1e6))
@pytest.mark.slow
def test_units_of_time_and_money_change_nothing(seed, time, money):
    plain, scaled = random_section(seed, 2), random_section(seed, 2, time, money)
    for work in (solve, optimize):
        first, second = work(plain, QUICK), work(scaled, QUICK)
        assert cost(second) == close(cost(first) * money / time, 1e-8)
    for key in ("outcome", "every", "strategy"):
        assert first.decision[key] == second.decision[key]
    assert second.decision["period"] == close(first.decision["period"] * time, 1e-4)


@pytest.mark.slow
def test_work_grows_no_faster_than_the_section(monkeypatch):
    intervals, plain = [], Policy.cost
    monkeypatch.setattr(Policy, "cost", lambda r, at: intervals.append(at.size) or plain(r, at))
    work = []
    for objects in (40, 160):
        intervals.clear()
        assert optimize(random_section(1, objects), QUICK).converged
        work.append(sum(intervals))
    assert work[1] < 5 * work[0]


def test_no_alternative_beats_the_optimum():
    scenario = relicheck.load("pipeline", set={"object.river crossing.prevention_cost": 3e4})
    best = optimize(scenario, QUICK)
    decided = scenario.with_decision(best.decision)
    others = alternatives(decided)
    assert {"half the period", "everything on every visit", "river crossing under renew"} < {
        *others
    }
    for decision in others.values():
        assert cost(solve(decided.with_decision(decision), QUICK)) > cost(best)


@pytest.mark.parametrize(("share", "feasible"), [(0.1, True), (0.11, False)])
def test_the_objective_is_the_cost_within_the_caps(share, feasible):
    scenario = single({"dist": "fixed", "value": 1}, inspection_cost=1, max_unavailability=0.1)
    found = objective(scenario, {}, {"cost_rate": 7, "unavailability[x]": share})
    assert found == ("cost_rate", 7, False, feasible)
