"""The measures of a given plan, against plain sums, closed forms and reference values."""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats
from support.shorthand import within

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.inspection import solve
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.inspection import Inspection

INSPECTION, PREVENTION, REPAIR, LOSS = 0.3, 2.0, 11.0, 70.0
TWINS = [
    ({"dist": "exponential", "rate": 2}, stats.expon(scale=0.5)),
    ({"dist": "weibull", "scale": 1, "shape": 0.4}, stats.weibull_min(0.4)),
    ({"dist": "weibull", "scale": 1, "shape": 2.5}, stats.weibull_min(2.5)),
    ({"dist": "weibull", "scale": 1, "shape": 80}, stats.weibull_min(80)),
    ({"dist": "gamma", "shape": 0.3, "scale": 2}, stats.gamma(0.3, scale=2)),
    ({"dist": "gamma", "shape": 400, "scale": 0.0025}, stats.gamma(400, scale=0.0025)),
    ({"dist": "lognormal", "median": 1, "sigma": 2}, stats.lognorm(2)),
    ({"dist": "lognormal", "median": 1, "sigma": 0.01}, stats.lognorm(0.01)),
    ({"dist": "uniform", "low": 0.4, "high": 1.5}, stats.uniform(0.4, 1.1)),
    ({"dist": "beta", "a": 0.6, "b": 0.4}, stats.beta(0.6, 0.4)),
    ({"dist": "beta", "a": 9, "b": 3}, stats.beta(9, 3)),
]
each_twin = pytest.mark.parametrize(
    ("life", "twin"), TWINS, ids=[spec["dist"] for spec, _ in TWINS]
)


close = within(1e-10)


def one_object(life, strategy, period, **keys):
    costs = {"inspection_cost": INSPECTION, "prevention_cost": PREVENTION, "repair_cost": REPAIR}
    item = {"name": "x", "life": life, "strategy": strategy, "loss_rate": LOSS, **costs, **keys}
    return Inspection(period=period, object=[item])


def measures(scenario, method="precise"):
    found = solve(scenario, Request(method, tables=False)).measures
    return {name: measure.value for name, measure in found.items()}


def test_pipeline_matches_the_reference():
    assert measures(relicheck.load("pipeline")) == close(
        {
            "cost_rate": 443.720807886,
            "cost_rate[valve node]": 39.7957633619,
            "unavailability[valve node]": 0.0326047754743,
            "cost_rate[river crossing]": 81.1182134492,
            "unavailability[river crossing]": 0.039685056903,
            "cost_rate[condensate trap]": 11.1401644079,
            "unavailability[condensate trap]": 0.13914176806,
            "cost_rate[line]": 270,
        }
    )


@each_twin
@pytest.mark.parametrize("period", [0.0031, 0.047, 0.33, 4.1])
@np.errstate(over="ignore")  # of t ** shape in scipy.stats, where the survival is 0 anyway
def test_repair_matches_the_plain_sum(life, twin, period):
    terms = 100_000
    inspections = 1 / 0.8 + math.fsum(twin.sf(period * np.arange(1, terms + 1)))
    if twin.sf(start := (terms + 0.5) * period):
        # What is left of a long tail: the corrected midpoint rule, with the integral over log t.
        rest, _ = integrate.quad(
            lambda x: twin.sf(math.exp(x)) * math.exp(x), math.log(start), 40, epsabs=1e-14
        )
        inspections += rest / period - period * twin.pdf(start) / 24
    cycle, failed = inspections * period, inspections * period - twin.mean()
    found = measures(one_object(life, "repair", period, detection=0.8))
    assert found["unavailability[x]"] == close(failed / cycle, 1e-9)
    assert found["cost_rate"] == close((REPAIR + INSPECTION * inspections + LOSS * failed) / cycle)


@each_twin
@pytest.mark.parametrize("share", [0.02, 0.7])
def test_renew_matches_quadrature(life, twin, share):
    period = twin.ppf(share)
    failed, _ = integrate.quad(twin.cdf, twin.ppf(1e-16), period, epsabs=0, epsrel=1e-11)
    found = measures(one_object(life, "renew", period))
    assert found["unavailability[x]"] == close(failed / period, 1e-9)
    spent = PREVENTION * (1 - share) + REPAIR * share + LOSS * failed
    assert found["cost_rate"] == close(spent / period)


@pytest.mark.parametrize("period", [0.01, 0.6, 25])
@pytest.mark.parametrize(
    ("life", "method"),
    [
        ({"dist": "exponential", "mean": 2}, "precise"),
        ({"dist": "weibull", "scale": 2, "shape": 1}, "precise"),
        ({"dist": "gamma", "scale": 2, "shape": 1}, "precise"),
        ({"dist": "uniform", "low": 1, "high": 3}, "published"),
    ],
)
def test_the_papers_closed_forms(life, method, period):
    b, p = 0.5, 0.7
    e = math.exp(-b * period)
    renew = LOSS + (REPAIR - (REPAIR - PREVENTION) * e) / period - LOSS * (1 - e) / (b * period)
    repair = (
        LOSS + INSPECTION / period + p / period * (REPAIR - LOSS / b) * (1 - e) / (1 - (1 - p) * e)
    )
    for strategy, cost in (("renew", renew), ("repair", repair)):
        scenario = one_object(life, strategy, period, detection=p)
        assert measures(scenario, method)["cost_rate"] == close(cost)


@pytest.mark.parametrize("dist", ["exponential", "weibull", "gamma"])
@pytest.mark.parametrize("x", [1e-6, 1e-12])
def test_short_periods_lose_no_digits(dist, x):
    life = {"dist": dist} | ({"mean": 1} if dist == "exponential" else {"scale": 1, "shape": 1})
    for strategy in ("renew", "repair"):
        found = measures(one_object(life, strategy, x))["unavailability[x]"]
        assert found == close(x / 2 - x**2 / 6, 1e-11)


def test_a_long_tail_at_a_millionth_of_the_life():
    # Navot's extension of Euler-Maclaurin: S = 1 - t^0.4 + t^0.8/2 - ... adds zeta terms.
    x = 1e-6
    terms = [(-(x**0.4)) ** n / math.factorial(n) * mpmath.zeta(-0.4 * n) for n in range(1, 9)]
    wait = x * (0.5 + float(sum(terms)))
    scenario = one_object({"dist": "weibull", "scale": 1, "shape": 0.4}, "repair", x)
    value, error = solve(scenario, Request(tables=False)).measures["unavailability[x]"]
    assert abs(value - wait / (math.gamma(3.5) + wait)) <= error < 1e-10 * value


@pytest.mark.parametrize(("period", "wait"), [(0.7, 0), (2.1, 0), (0.5, 0.4), (5, 2.9)])
def test_an_inspection_finds_a_failure_of_the_same_instant(period, wait):
    found = measures(one_object({"dist": "fixed", "value": 2.1}, "repair", period))
    assert found["unavailability[x]"] == close(wait / (2.1 + wait))


@pytest.mark.parametrize(("period", "spent"), [(2, PREVENTION), (0.7 * 3, REPAIR), (3.1, 81)])
def test_renewing_a_fixed_life(period, spent):
    found = measures(one_object({"dist": "fixed", "value": 2.1}, "renew", period))
    assert found["cost_rate"] == close(spent / period)


def test_gas_is_counted_and_priced():
    gas = {"line.leak_rate": 50, "line.vented_per_repair": 1000, "gas_price": 0.2}
    found = measures(relicheck.load("pipeline", set=gas))
    lost = 0.006 * (1000 + 50 * 60 * (1 / 0.8 - 0.5))
    assert found["gas_lost"] == close(lost)
    assert found["cost_rate[line]"] == close(270 + 0.2 * lost)


def test_an_open_strategy_is_the_cheaper_one_within_the_cap():
    life = {"dist": "weibull", "scale": 1, "shape": 3}
    costs = {s: measures(one_object(life, s, 0.1))["cost_rate"] for s in ("renew", "repair")}
    free = solve(one_object(life, None, 0.1), Request())
    capped = solve(one_object(life, None, 0.1, max_unavailability=0.01), Request())
    assert free.decision == {"strategy": {"x": "repair"}}
    assert free.measures["cost_rate"].value == costs["repair"] < costs["renew"]
    assert (capped.decision, capped.notes) == ({"strategy": {"x": "renew"}}, ())


def test_a_broken_cap_is_noted():
    scenario = relicheck.load("pipeline", set={"object.*.max_unavailability": 0.1})
    (note,) = solve(scenario, Request()).notes
    assert '"condensate trap" has an unavailability of 0.139142' in note


def test_the_tables_add_up():
    solution = solve(relicheck.load("pipeline"), Request())
    total, tables = solution.measures["cost_rate"].value, solution.tables
    assert sum(row["cost_rate"] for row in tables["parts"]) == close(total)
    assert [row["cost_rate"] for row in tables["cost_curve"] if row["period"] == 60] == close(
        [total]
    )
    line = tables["items"][-1]
    assert [line[key] for key in ("inspections", "repairs", "losses")] == close([30, 132, 108])
    valve = 60 / -math.expm1(-60 / 900) - 900
    assert [tables["items"][0]["time_to_detection"], line["time_to_detection"]] == close(
        [valve, 45]
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"period": 1e-320}, "slip in an exponent"),
        ({"object.river crossing.life.shape": 0.001}, '"river crossing": life has a mean of inf'),
    ],
)
def test_numbers_out_of_range_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        solve(relicheck.load("pipeline", set=changes), Request())


def test_detection_changes_nothing_under_renew_and_a_note_says_so():
    blind = relicheck.solve(relicheck.load("pipeline", set={"object.valve node.detection": 0.5}))
    assert blind.measures == relicheck.solve("pipeline").measures
    assert "detection plays no part" in blind.notes[0]
