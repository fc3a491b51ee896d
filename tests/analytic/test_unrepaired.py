"""Order statistics for unrepaired units, against closed forms, quadrature and exact chains."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from support.load_sharing_systems import erlang, fault_trees, units
from support.shorthand import exponential, fixed, weibull

from relicheck.analytic.contract import Request
from relicheck.analytic.models.load_sharing import solve
from relicheck.scenarios.models.load_sharing import LoadSharing


def uniform(low, high):
    return {"dist": "uniform", "low": low, "high": high}


def like(life, count, needed, horizon, exponent=0):
    unit = {"name": "U", "count": count, "life": life}
    return LoadSharing(horizon=horizon, needed=needed, unit=[unit], sharing_exponent=exponent)


def check(scenario, truths, accuracy=1e-3):
    """Each stated error covers the truth, and is within the accuracy."""
    solution = solve(scenario, Request(accuracy=accuracy, measures=frozenset(truths)))
    assert {row["method"] for row in solution.tables["methods"]} == {"order statistics"}
    assert solution.converged
    assert not solution.notes
    for name, truth in truths.items():
        value, error = solution.measures[name]
        assert abs(value - truth) <= error <= accuracy * truth
    return solution


def test_uniform_lives_just_past_their_corner():
    lamps = like(uniform(4000, 8000), 2, 1, 4100)
    solution = check(lamps, {"unreliability": 0.025**2, "mttf": 20000 / 3}, 1e-8)
    curve = [row["unreliability"] for row in solution.tables["curves"]]
    assert curve[-3:] == pytest.approx([0, (18 / 4000) ** 2, 0.025**2])


@pytest.mark.parametrize(
    ("life", "twin"),
    [
        (weibull(1, 0.3), stats.weibull_min(0.3)),
        (weibull(1, 40), stats.weibull_min(40)),
        ({"dist": "lognormal", "median": 1, "sigma": 0.1}, stats.lognorm(0.1)),
        ({"dist": "lognormal", "median": 1, "sigma": 3}, stats.lognorm(3)),
    ],
)
@pytest.mark.parametrize("share", [1e-9, 0.1])
def test_independent_like_units_are_binomial(life, twin, share):
    mttf = integrate.quad(lambda p: twin.ppf(p) * stats.beta.pdf(p, 7, 54), 0, 0.8, epsabs=0)[0]
    truths = {"unreliability": stats.binom.sf(6, 60, share), "mttf": mttf}
    check(like(life, 60, 54, twin.ppf(share)), truths, 1e-6)


@pytest.mark.parametrize(("horizon", "repair"), [(18, None), (30, None), (30, fixed(1))])
def test_fixed_lives_end_together_beside_a_random_one(horizon, repair):
    pair = {"name": "A", "life": fixed(18), "repair": repair, "count": 2}
    parts = [pair, {"name": "B", "life": exponential(900), "repair": repair}]
    gates = [
        {"name": "both", "type": "and", "inputs": ["A"]},
        {"name": "top", "type": "or", "inputs": ["both", "B"]},
    ]
    early = -math.expm1(-18 / 900)
    truths = {"cut_set[B]": early, "cut_set[A,A]": 1 - early, "mttf": 900 * early}
    check(LoadSharing(horizon=horizon, top="top", gate=gates, unit=parts), truths, 1e-8)


@pytest.mark.parametrize("horizon", [0.74999, 0.75, 0.9])
def test_a_fixed_life_under_load_ends_at_a_certain_time(horizon):
    # A ends at 0.5. Then B's life b ends at (b + 0.5) / 2, unless C has at exactly 0.75.
    parts = [{"name": "A", "life": fixed(0.5)}, {"name": "C", "life": fixed(1)}]
    parts.append({"name": "B", "life": uniform(0.5, 2.5)})
    loads = [{"down": ["A"], "speed": {"B": 2, "C": 2}}]
    scenario = LoadSharing(horizon=horizon, needed=2, unit=parts, load=loads)
    check(scenario, {"unreliability": 1 if horizon >= 0.75 else horizon - 0.5})


@pytest.mark.parametrize(("count", "needed", "exponent"), [(2, 1, 3), (5, 2, -1), (40, 34, 2)])
def test_uniform_lives_under_load_fill_a_simplex(count, needed, exponent):
    # The spacings of uniform order statistics are Dirichlet, and the time is linear in them.
    slowness = ((count - np.arange(count - needed + 1)) / count) ** exponent
    spare = 0.05 * slowness.min()
    size = len(slowness)
    # For t below every a_i, P(Σ a_i D_i <= t) = Σ_j C(n, j) t^j [z^j] Π_i z / (a_i + z).
    series = np.eye(1, count - size + 1)[0]
    for a in slowness:
        series = np.convolve(series, (-1 / a) ** np.arange(len(series)) / a)[: len(series)]
    truth = sum(math.comb(count, size + j) * spare ** (size + j) * c for j, c in enumerate(series))
    mttf = 3 + slowness.sum() / (count + 1)
    scenario = like(uniform(3, 4), count, needed, 3 + spare, exponent)
    check(scenario, {"unreliability": truth, "mttf": mttf})


@pytest.mark.parametrize("shape", [0.5, 4, 20])
@pytest.mark.parametrize("share", [1e-8, 0.3])
def test_a_survivor_at_four_times_the_speed(shape, share):
    twin = stats.weibull_min(shape)
    horizon = twin.ppf(share)

    def second(p):
        return twin.cdf(4 * horizon - 3 * twin.ppf(p * share)) - p * share

    truth = 2 * share * integrate.quad(second, 0, 1, epsabs=0, epsrel=1e-7, limit=200)[0]
    check(like(weibull(1, shape), 2, 1, horizon, 2), {"unreliability": truth})


@st.composite
def erlang_systems(draw):
    chosen = [unit | {"repair": None} for unit in draw(units())]
    exponent, horizon = draw(st.sampled_from([0, 1, -0.5])), draw(st.sampled_from([0.05, 2.0]))
    tree = draw(fault_trees(chosen))
    return LoadSharing(horizon=horizon, unit=chosen, sharing_exponent=exponent, **tree)


@settings(max_examples=20)
@given(erlang_systems())
def test_order_statistics_agree_with_the_exact_chain(scenario):
    exact = solve(scenario, Request())
    with mock.patch("relicheck.analytic.repairable.first_failure.MAX_CHEAP_TRANSITIONS", -1):
        found = check(scenario, {name: value for name, (value, _) in exact.measures.items()})
    middle = exact.tables["curves"][25]["unreliability"]
    assert found.tables["curves"][25]["unreliability"] == pytest.approx(middle, rel=3e-3)


@settings(max_examples=10)
@given(st.floats(1e-6, 1e9), st.sampled_from([0, 2]))
def test_the_unit_of_time_changes_nothing(factor, exponent):
    one, other = (
        solve(like(weibull(unit, 4), 40, 36, 0.4 * unit, exponent), Request(accuracy=1e-3)).measures
        for unit in (1, factor)
    )
    assert abs(other["unreliability"].value - one["unreliability"].value) < one["unreliability"][1]
    assert other["mttf"].value == pytest.approx(factor * one["mttf"].value, rel=1e-9)


def test_speeds_out_of_proportion_are_left_to_the_chain():
    parts = [{"name": name, "life": weibull(1, 2)} for name in "AB"]
    standby = [{"down": [], "speed": {"B": 0}}]
    solution = solve(LoadSharing(horizon=1, needed=1, unit=parts, load=standby), Request())
    assert solution.measures["mttf"].value == pytest.approx(math.sqrt(math.pi), rel=1e-4)


def test_units_whose_exact_chain_has_no_room():
    parts = [{"name": f"U{k}", "life": erlang(6, 1)} for k in range(12)]
    truth = 1 - stats.gamma(6, scale=1 / 6).sf(0.3) ** 12
    truths = {"unreliability": truth, "cut_set[U3]": truth / 12}
    check(LoadSharing(horizon=0.3, needed=12, unit=parts), truths, 1e-8)
