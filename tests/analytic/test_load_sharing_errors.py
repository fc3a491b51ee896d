"""The phase-type chain's error is honest: hard distributions, in systems that quadrature solves."""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats
from support.shorthand import exponential

from relicheck import InputError
from relicheck.analytic.contract import Request
from relicheck.analytic.models.load_sharing import solve
from relicheck.scenarios.models.load_sharing import LoadSharing

# Each distribution as a scenario writes it, and as SciPy has it.
DISTRIBUTIONS = {
    "falling Weibull": ({"dist": "weibull", "scale": 1, "shape": 0.5}, stats.weibull_min(0.5)),
    "falling gamma": ({"dist": "gamma", "scale": 2, "shape": 0.5}, stats.gamma(0.5, scale=2)),
    "wear-out": ({"dist": "weibull", "scale": 1, "shape": 2.5}, stats.weibull_min(2.5)),
    "long tail": ({"dist": "lognormal", "median": 1, "sigma": 2}, stats.lognorm(2)),
    "narrow Weibull": ({"dist": "weibull", "scale": 1, "shape": 12}, stats.weibull_min(12)),
    "narrow lognormal": ({"dist": "lognormal", "median": 1, "sigma": 0.1}, stats.lognorm(0.1)),
    "uniform": ({"dist": "uniform", "low": 0.5, "high": 1.5}, stats.uniform(0.5, 1)),
}
BROAD = list(DISTRIBUTIONS)[:4]
FIXED = {"dist": "fixed", "value": 1}
UNRELIABILITY = Request(measures=frozenset({"unreliability"}), tables=False)


@pytest.fixture(autouse=True)
def phases_only(monkeypatch):
    """Most of these systems have a closed form because they need no phases."""
    for method in ("common_age", "embedded_mttf"):
        monkeypatch.setattr(f"relicheck.analytic.repairable.first_failure.{method}", lambda _: None)


def check(scenario, measure, truth, accuracy=1e-3):
    request = Request(accuracy=accuracy, measures=frozenset({measure}), tables=False)
    solution = solve(scenario, request)
    value, error = solution.measures[measure]
    assert abs(value - truth) <= error + 1e-9 * truth
    assert error <= accuracy * value
    assert solution.converged


def over_shares(function, high=1.0):
    """The integral over (0, high) by the double exponential rule, which bears singular ends."""
    nodes = np.linspace(-3, 3, 601)
    shares = 1 / (1 + np.exp(np.pi * np.sinh(nodes)))
    return high * np.average(
        function(high * shares), weights=np.cosh(nodes) * shares * (1 - shares)
    )


def like_units(spec, count, needed, horizon=1.0, **keys):
    unit = {"name": "U", "count": count, "life": spec}
    return LoadSharing(horizon=horizon, needed=needed, unit=[unit], **keys)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_mean_of_the_second_of_three_lives(name):
    spec, twin = DISTRIBUTIONS[name]
    check(like_units(spec, 3, 2), "mttf", over_shares(lambda p: twin.isf(p) * 6 * p * (1 - p)))


@pytest.mark.parametrize("share", [1e-6, 0.3])
@pytest.mark.parametrize("name", BROAD)
def test_unreliability_keeps_its_digits_far_below_the_scale(name, share):
    spec, twin = DISTRIBUTIONS[name]
    scenario = like_units(spec, 3, 1, horizon=twin.ppf(share))
    check(scenario, "unreliability", share**3, accuracy=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", list(DISTRIBUTIONS)[:6])
def test_a_survivor_remembers_its_age_at_four_times_the_speed(name):
    spec, twin = DISTRIBUTIONS[name]
    horizon = twin.ppf(0.3)
    truth = 2 * over_shares(lambda p: twin.cdf(4 * horizon - 3 * twin.ppf(p)) - p, high=0.3)
    check(like_units(spec, 2, 1, horizon, sharing_exponent=2), "unreliability", truth)


@pytest.mark.parametrize("name", [*DISTRIBUTIONS, pytest.param("fixed", marks=pytest.mark.slow)])
def test_cold_standby_adds_two_lives(name):
    horizon, rate = 2.4, 2.0
    if name == "fixed":
        spec, truth = FIXED, -math.expm1(-rate * (horizon - 1))
    else:
        spec, twin = DISTRIBUTIONS[name]
        ended = twin.cdf(horizon)
        truth = over_shares(lambda p: -np.expm1(-rate * (horizon - twin.ppf(p))), high=ended)
    units = [{"name": "A", "life": spec}, {"name": "B", "life": exponential(1 / rate)}]
    standby = [{"down": [], "speed": {"B": 0}}]
    check(LoadSharing(horizon=horizon, needed=1, unit=units, load=standby), "unreliability", truth)


def repaired_pair(repair, rate, horizon=1.0):
    unit = {"name": "U", "count": 2, "life": exponential(1 / rate), "repair": repair}
    return LoadSharing(horizon=horizon, needed=1, unit=[unit])


@pytest.mark.parametrize("rate", [1e-9, 0.5])
@pytest.mark.parametrize("name", [*DISTRIBUTIONS, "fixed"])
def test_mttf_of_a_repaired_pair_however_stiff(name, rate):
    if name == "fixed":
        spec, overlap = FIXED, -math.expm1(-rate)
    else:
        spec, twin = DISTRIBUTIONS[name]
        overlap = over_shares(lambda p: -np.expm1(-rate * twin.isf(p)))
    check(repaired_pair(spec, rate), "mttf", 1 / rate + 1 / (2 * rate * overlap))


@pytest.mark.parametrize(("rate", "horizon"), [(0.05, 30), (1e-4, 1e7)])
def test_fixed_repairs_within_a_long_mission(rate, horizon):
    def transform(s):
        up, repaired = 2 * rate / (s + 2 * rate), mpmath.exp(-(s + rate))
        return up * rate * (1 - repaired) / (s + rate) / (1 - up * repaired) / s

    truth = float(mpmath.invertlaplace(transform, horizon, method="dehoog"))
    check(repaired_pair(FIXED, rate, horizon), "unreliability", truth)


def test_many_like_units_with_wear_out():
    spec, twin = {"dist": "weibull", "scale": 1, "shape": 1.2}, stats.weibull_min(1.2)
    truth = integrate.quad(lambda t: stats.binom.cdf(1, 20, twin.cdf(t)), 0, 3)[0]
    check(like_units(spec, 20, 19), "mttf", truth)


def test_a_refinement_without_room_gives_its_best_and_says_so(monkeypatch):
    monkeypatch.setattr(
        "relicheck.analytic.phase_type.approximations.MAX_REFINED_TRANSITIONS", 3000
    )
    spec, twin = DISTRIBUTIONS["narrow Weibull"]
    solution = solve(like_units(spec, 3, 2), Request(measures=frozenset({"mttf"})))
    value, error = solution.measures["mttf"]
    assert abs(value - over_shares(lambda p: twin.isf(p) * 6 * p * (1 - p))) <= error
    assert not solution.converged
    assert "did not converge" in solution.notes[0]


@pytest.mark.slow
def test_a_fixed_life_beside_a_repaired_unit_is_extrapolated():
    units = [
        {"name": "A", "life": FIXED, "repair": {"dist": "exponential", "rate": 20}},
        {
            "name": "B",
            "life": {"dist": "exponential", "rate": 2},
            "repair": {"dist": "exponential", "rate": 10},
        },
    ]
    # A fails at time 1. Either B is down just then, or it fails before A is back.
    down = 2 / 12 * -math.expm1(-12)
    truth = down + (1 - down) * 2 / 22 * -math.expm1(-22 * 0.5)
    check(LoadSharing(horizon=1.5, needed=1, unit=units), "unreliability", truth)


@pytest.mark.slow
def test_huge_systems_are_refused_before_they_take_long():
    units = [{"name": f"u{n}", "life": exponential(1)} for n in range(9999)]
    with pytest.raises(InputError, match="too large for the solver"):
        solve(LoadSharing(horizon=1, unit=units, needed=9998), Request())


def test_running_out_of_memory_is_a_refusal(monkeypatch):
    def expand(*arguments):
        raise MemoryError

    monkeypatch.setattr("relicheck.analytic.repairable.first_failure.expand", expand)
    with pytest.raises(InputError, match=r"more memory .* `relicheck simulate`"):
        solve(like_units(exponential(1), 2, 1), Request())


@pytest.mark.slow
def test_an_unconverged_error_covers_the_truth_just_past_a_corner():
    lamps = like_units({"dist": "uniform", "low": 4000, "high": 8000}, 2, 1, horizon=4100)
    value, error = solve(lamps, UNRELIABILITY).measures["unreliability"]
    assert abs(value - (100 / 4000) ** 2) <= error < value / 2


@pytest.mark.slow
def test_an_unconverged_error_covers_the_truth_for_forty_like_units():
    life = {"dist": "weibull", "scale": 22000, "shape": 4}
    cells = like_units(life, 40, 36, horizon=8760, sharing_exponent=2)
    value, error = solve(cells, UNRELIABILITY).measures["unreliability"]
    # All that work have one age, so the five first failures are order statistics of the lives.
    working = 40 - np.arange(5)
    hazards = np.random.default_rng(0).standard_exponential((1_000_000, 5)) / working
    ages = 22000 * hazards.cumsum(axis=1) ** (1 / 4)
    truth = np.mean(np.diff(ages, prepend=0) @ (working / 40) ** 2 <= 8760)
    assert abs(value - truth) + 4 * math.sqrt(truth / len(ages)) <= error < value
