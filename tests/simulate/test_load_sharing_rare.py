import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats
from support.load_sharing_samples import assert_near, gate, plant, sampled, standby, unit
from support.shorthand import exponential, fixed, weibull

import relicheck
from relicheck.compare.intervals import intervals
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.models.load_sharing import experiments
from relicheck.simulate.tally import reduce


def check(scenario, expected, runs=400, precision=0.02):
    assert_near(sampled(scenario, "rare", runs, expected), expected, precision)


def rare_experiments(scenario):
    return {
        one.measures[0].name: one for one in experiments(scenario, "compiled", None) if one.rare
    }


@mpmath.workdps(50)
def like_units(scenario):
    """The birth and death chain of like exponential units, in 50 digits."""
    (like,), common = scenario.unit, mpmath.mpf(scenario.reality.common_cause)
    size = like.count - scenario.needed + 1
    rates = mpmath.zeros(size)
    for down in range(size):
        speed = mpmath.mpf(like.count) / (like.count - down)
        failing = (like.count - down) * speed**scenario.sharing_exponent / like.life.mean
        mending = mpmath.mpf(min(down, scenario.crews or down)) / like.repair.mean
        rates[down, down] = -failing - mending
        if down:
            rates[down, down - 1] = mending
        if down + 1 < size:
            rates[down, down + 1] = failing * (1 - common)
    return {
        "unreliability": float(1 - sum(mpmath.expm(rates * scenario.horizon)[0, :])),
        "mttf": float(mpmath.lu_solve(-rates, mpmath.ones(size, 1))[0]),
    }


@pytest.mark.slow
def test_the_stiff_case_is_verified_to_five_percent(cases):
    claims = {"unreliability": 1.13806975638e-11, "mttf": 8.70091667623e14}  # in 60 digits
    claims["cut_set[U,U,U,U,U,U,U]"] = claims["unreliability"]
    options = {"tolerance": 0.05, "engine": "compiled"}
    assert relicheck.verify(cases / "stiff.toml", claims=claims, **options).verdict == "agree"


@pytest.mark.parametrize(
    "keys",
    [
        {"crews": 1, "sharing_exponent": 2},
        {"reality": {"common_cause": 1e-9}},
        {"horizon": 3},
        {"horizon": 3e5},
    ],
)
def test_like_exponential_units(keys):
    like = unit("U", exponential(1e4), exponential(5), count=5)
    scenario = plant(like, **{"needed": 2, "horizon": 1e4, **keys})
    check(scenario, like_units(scenario))


@pytest.mark.parametrize("measure", ["unreliability", "mttf"])
@pytest.mark.slow
def test_intervals_cover_as_often_as_they_say(cases, measure):
    scenario = relicheck.load(cases / "rare.toml")
    experiment, truth = rare_experiments(scenario)[measure], like_units(scenario)[measure]
    misses = 0
    for seed in range(50):
        batch = experiment.sample(np.random.default_rng(seed), 500, 10**9)
        look = intervals(experiment, reduce(experiment, batch, 500), 0.1)
        misses += not look.low[0] <= truth <= look.high[0]
    assert misses <= stats.binom.ppf(0.999, 50, 0.1)


@pytest.mark.parametrize(
    ("life", "law"),
    [
        (weibull(100, 2.5), stats.weibull_min(2.5, scale=100)),
        (weibull(1e9, 0.5), stats.weibull_min(0.5, scale=1e9)),
        ({"dist": "gamma", "shape": 3, "scale": 20}, stats.gamma(3, scale=20)),
        ({"dist": "lognormal", "median": 20, "sigma": 0.5}, stats.lognorm(0.5, scale=20)),
        ({"dist": "uniform", "low": 0.99, "high": 900}, stats.uniform(0.99, 899.01)),
    ],
)
def test_a_horizon_far_below_the_scale(life, law):
    expected = {"unreliability": stats.binom.sf(1, 3, law.cdf(1))}
    check(plant(unit("U", life, count=3), needed=2), expected)


def test_one_unit_alone_still_gets_a_verdict():
    scenario = plant(unit("U", weibull(1000, 3)), needed=1)
    result = relicheck.verify(scenario, claims={"unreliability": 1e-9}, engine="compiled")
    assert result.verdict == "agree"


def test_cut_sets_of_very_different_probabilities():
    lives = {"A": 1e3, "B": 1e4, "C": 1e5, "D": 1e6, "E": 1e7, "F": 1e8, "G": 1e9}
    tree = [gate("x", "and", *"ABC"), gate("y", "and", *"DEF"), gate("top", "or", "x", "y", "G")]
    scenario = plant(*(unit(k, exponential(v)) for k, v in lives.items()), top="top", gate=tree)
    fails = {name: -math.expm1(-1 / mean) for name, mean in lives.items()}
    cuts = ["ABC", "DEF", "G"]
    check(scenario, {f"cut_set[{','.join(c)}]": math.prod(map(fails.get, c)) for c in cuts})


def test_more_cut_sets_than_can_be_listed():
    rates = np.linspace(1e-4, 1e-3, 40)
    units = [unit(f"U{i}", exponential(1 / rate)) for i, rate in enumerate(rates)]
    down = np.ones(1)
    for rate in rates:
        down = np.convolve(down, [math.exp(-rate), -math.expm1(-rate)])
    check(plant(*units, needed=37), {"unreliability": down[4:].sum()}, runs=200)


@pytest.mark.slow
def test_a_cold_spare_behind_a_wearing_unit_with_lognormal_repairs():
    repair = {"dist": "lognormal", "median": 1, "sigma": 0.8}
    scenario = standby(unit("A", weibull(100, 3), repair), unit("B", exponential(1e9), repair))
    fatal = integrate.quad(stats.lognorm(0.8).sf, 0, np.inf)[0] / 1e9
    check(scenario, {"mttf": 100 * math.gamma(4 / 3) / fatal + 1e9})


def test_the_mean_life_of_wearing_units_in_parallel():
    # Independent units fail together as often as their mean lives and repairs say, by any laws.
    units = unit("A", weibull(1e4, 4), fixed(2)), unit("B", weibull(3e4, 0.7), exponential(1))
    lives = np.array([1e4 * math.gamma(1 + 1 / 4), 3e4 * math.gamma(1 + 1 / 0.7)])
    repairs = np.array([2, 1])
    frequency = np.prod(repairs / (lives + repairs)) * np.sum(1 / repairs)
    scenario = plant(*units, needed=1)
    check(scenario, {"mttf": 1 / frequency}, runs=1000)


def test_minimal_repair():
    units = unit("A", weibull(1, 3), fixed(1e-6)), unit("B", exponential(1e4))
    scenario = standby(*units, horizon=2, reality={"repair_keeps": 1})
    check(scenario, {"unreliability": 2**3 * 1e-6 / 1e4})


def test_fixed_lives_fail_together_and_at_the_horizon():
    units = unit("A", fixed(0.3), count=2), unit("B", exponential(1e9))
    check(plant(*units, needed=1, horizon=0.3), {"unreliability": 0.3e-9})


@pytest.mark.slow
def test_it_agrees_with_plain_sampling_with_everything_at_once():
    reality = {"reality.common_cause": 0.02, "reality.repair_keeps": 0.6, "horizon": 5000}
    scenario = relicheck.load("pump-station", set=reality)
    plain = {name: mean for name, (mean, _) in sampled(scenario, "compiled", 10**6).items()}
    check(scenario, plain, runs=3000, precision=0.01)


@pytest.mark.parametrize(
    ("other", "reality"),
    [
        (unit("B", exponential(1)), {}),
        (unit("B", fixed(1), fixed(1)), {}),
        (unit("B", weibull(1, 30), fixed(1)), {}),
        (unit("B", weibull(1, 0.3), fixed(1)), {}),
        (unit("B", weibull(1, 2), fixed(1)), {"repair_keeps": 1}),
    ],
)
def test_no_mean_life_is_offered_where_cycles_would_mislead(other, reality):
    scenario = plant(unit("A", exponential(1), fixed(1)), other, needed=1, reality=reality)
    assert set(rare_experiments(scenario)) == {"unreliability"}


def test_runs_stop_at_the_limit_of_events():
    for experiment in rare_experiments(relicheck.load("generators")).values():
        with pytest.raises(OutOfEventsError):
            experiment.sample(np.random.default_rng(0), 1, 100)
