"""The chain of a group of blocks, against a listing of every state with no unit lumped."""

import math

import numpy as np
import pytest
from scipy import stats
from support.every_state import EveryState
from support.shorthand import exponential, fixed, within

from relicheck.analytic.repairable.first_failure import FirstFailure
from relicheck.analytic.repairable.long_run import embedded_mttf
from relicheck.analytic.repairable.module_chain import solve_module
from relicheck.analytic.repairable.system import system_of
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.system import System

near = within(1e-12)

START, PERIOD = 7, 6  # after the first tests of every drawn plant, and a multiple of its intervals
STRUCTURES = [
    {},
    {"diagram": [["in", "A", "out"], ["in", "B", "out"]]},
    {"top": "T", "gate": [{"name": "T", "type": "xor", "inputs": ["A", "B"]}]},
]


def drawn_block(rng, name, count):
    def maybe(share=0.5):
        return rng.random() < share

    def time(mean, share):
        if maybe(share):
            return {"dist": "gamma", "shape": 2, "scale": mean / 2}
        return {"dist": "exponential", "mean": mean}

    block = {"name": name, "count": count, "life": time(rng.uniform(2, 9), 0.3)}
    if count == 1 and maybe(0.15):
        return {"name": name, "probability": 0.3}
    if maybe(0.75):
        block |= {"repair": time(rng.uniform(0.3, 2), 0.2), "crews": 1 if maybe(0.25) else None}
    if maybe(0.6):
        block |= {
            "running": int(rng.integers(1, max(count, 2))),
            "dormancy": rng.choice([0, 0.4, 1]),
        }
        block["start_failure"] = 0.2 * maybe()
    if maybe():
        block["test"] = {"interval": rng.choice([2, 3]), "first": rng.choice([None, 0, 1, 7])}
        block["diagnostic_coverage"] = 0.6 * maybe()
    if block["life"]["dist"] == "exponential" and maybe():
        block |= {"beta": 0.2, "beta_detected": 0.1 if "test" in block and maybe() else None}
    return block | {"probability": 0.15 * maybe(0.3), "needed": int(rng.integers(1, count + 1))}


def drawn_plant(seed):
    rng = np.random.default_rng(seed)
    counts = [(3, 1), (2, 1), (1, 2), (2, 2)][rng.integers(4)]
    return System(
        unit=[drawn_block(rng, name, count) for name, count in zip("AB", counts, strict=False)],
        horizon=9,
        crews=[None, 1, 1, 2][rng.integers(4)],
        stop_when_down=bool(rng.random() < 0.3),
        sharing_exponent=rng.choice([0, 0, 1.5]),
        load=[{"down": ["A"], "speed": {"B": rng.choice([0, 3])}}] * (rng.random() < 0.3),
        **STRUCTURES[rng.integers(3)],
    )


def assert_profile(solved, profile, listing, states):
    module = solved.module
    belongs = (listing.downs[:, None] == module.outcomes).all(axis=2).astype(float)
    flows = [(belongs.T * state @ listing.rates @ belongs)[*module.moves.T] for state in states]
    expected = states @ belongs, np.array(flows), states @ listing.in_repair
    assert np.sum(expected[0], axis=1) == pytest.approx(1)
    for found, error, truth in zip(*profile, expected, strict=False):
        np.testing.assert_allclose(found.T, truth, rtol=1e-7, atol=1e-13)
        assert (error <= 1e-5 * found + 1e-100).all()


def check_against_listing(plant):
    system = system_of(plant)
    listing = EveryState(plant, lambda down: bool(system.tree.fails([down])[0]))
    solved, times = solve_module(plant, (0, 1), 1e-6), np.array([0.4, 6, 21.5])
    states = np.array([listing.initial @ listing.between(0, time) for time in times])
    assert_profile(solved, solved.from_new(times), listing, states)
    states = np.array([listing.long_run(START, PERIOD, offset) for offset in (1.5, 5)])
    assert_profile(solved, solved.long_run(np.array([2.5, 6])), listing, states)

    first = FirstFailure(system, plant.horizon, 1e-7)
    failed = [listing.initial @ listing.between(0, t, True) @ listing.is_down for t in (9, 30)]
    assert first.at_horizon().answer.values[-1, 0] == pytest.approx(failed[0], rel=1e-7, abs=1e-14)
    assert first.curve(np.array([9.0, 30]))[0][0] == pytest.approx(failed, rel=1e-7, abs=1e-14)
    if math.isfinite(mttf := first.mttf()[0].value):
        assert mttf == pytest.approx(listing.mttf(START, PERIOD), rel=1e-7)
    else:
        assert first.curve(np.array([1e4]))[0][1] > 1e-6


@pytest.mark.parametrize("seed", range(18))
def test_every_key_agrees_with_a_listing_of_every_state(seed):
    check_against_listing(drawn_plant(seed))


@pytest.mark.parametrize("seed", [0, 3, 5, 8, 13])
def test_the_methods_for_large_chains_agree_with_it_too(seed, monkeypatch):
    monkeypatch.setattr("relicheck.analytic.markov.ctmc.ALWAYS_DENSE", 0)
    monkeypatch.setattr("relicheck.analytic.markov.ctmc.MAX_DENSE", 0)
    monkeypatch.setattr("relicheck.analytic.markov.stationary.MAX_GTH_STATES", 0)
    check_against_listing(drawn_plant(seed))


def alone(accuracy=1e-4, horizon=None, **block):
    return solve_module(System(unit=[{"name": "A", **block}], horizon=horizon), (0,), accuracy)


def assert_covers(value, error, truth, at_most):
    assert (np.abs(value - truth) <= error + 1e-14 * truth).all()
    assert (error <= at_most * truth).all()


def test_a_tiny_probability_keeps_its_digits():
    solved, times = alone(count=6, mttf=1e7, mttr=0.1), np.array([1e-6, 0.1, 1e9])
    down = -np.expm1(-(1e-7 + 10) * times) * 1e-7 / (1e-7 + 10)
    value, error = solved.from_new(times)
    assert_covers(value.probabilities[6], error.probabilities[6], down**6, 1e-11)
    value, error = solved.long_run(times[:1])
    assert_covers(value.probabilities[6], error.probabilities[6], down[-1] ** 6, 1e-11)


def test_an_overloaded_crew_does_not_overflow():
    value, _ = alone(count=400, crews=1, mttf=1, mttr=0.5).long_run(np.zeros(1))
    working = stats.poisson.pmf(np.arange(401), 2)  # as in Erlang's loss system
    assert value.probabilities[::-1, 0][:100] == near(working[:100], 1e-10)


@pytest.mark.parametrize(
    ("repair", "transform"),
    [
        (fixed(30), lambda s: math.exp(-30 * s)),
        ({"dist": "gamma", "shape": 0.4, "scale": 75}, lambda s: (1 + 75 * s) ** -0.4),
        ({"dist": "uniform", "low": 0, "high": 60}, lambda s: -math.expm1(-60 * s) / (60 * s)),
    ],
)
def test_one_crew_with_any_repair_time_gives_takacs_formula(repair, transform):
    solved = alone(count=10, crews=1, mttf=300, repair=repair)
    value, error = solved.long_run(np.zeros(1))
    products = np.cumprod([1, *(1 / transform(k / 300) - 1 for k in range(1, 10))])
    idle = 1 / (1 + sum(math.comb(9, k) * products[k] for k in range(10)))
    assert solved.method == "embedded Markov chain"
    assert_covers(value.probabilities[0], error.probabilities[0], idle, 1e-6)
    assert np.arange(11) @ value.probabilities == near(10 - 10 * (1 - idle), 1e-9)
    assert value.in_repair[0] == near(1 - idle, 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_long_run_of_erlang_times_is_that_of_their_phases(seed):
    plant = drawn_plant(seed).model_dump(exclude_none=True)
    for block in plant["unit"]:
        if "life" in block:
            block["life"], block["repair"] = (
                exponential(5),
                {"dist": "gamma", "shape": 3, "scale": 1},
            )
            for key in ("test", "diagnostic_coverage", "beta_detected", "crews"):
                block.pop(key, None)
    plant = System(**plant | {"crews": 1})
    solved = solve_module(plant, (0, 1), 1e-6)
    found, method = solved.long_run(np.zeros(1)).value, solved.method
    assert "embedded" in method or "insensitivity" in method
    for exact, late in zip(found, solved.from_new(np.array([1e5])).value, strict=True):
        np.testing.assert_allclose(exact, late, rtol=1e-7, atol=1e-14)
    first = FirstFailure(system_of(plant), None, 1e-8)
    if first.graph.states and not first.graph.never_failing_state():
        mean = embedded_mttf(first.graph)
        assert mean is None or mean.value == near(first.mttf()[0].value, 1e-8)


def test_the_mean_time_of_a_stiff_pair_feels_the_tail_of_its_repair_time():
    repair, rate = {"dist": "lognormal", "median": 1, "sigma": 2}, 1e-12
    plant = System(unit=[{"name": "A", "count": 2, "mttf": 1 / rate, "repair": repair}])
    overlap = rate * math.exp(2) - rate**2 * math.exp(8) / 2  # by the moments of the repair time
    mttf, found = FirstFailure(system_of(plant), None, 1e-4).mttf()
    assert_covers(*map(np.array, mttf), 1 / rate + 1 / (2 * rate * overlap), 1e-6)
    assert found.method == "embedded Markov chain"


def test_a_series_that_stops_when_down_depends_on_the_means_alone():
    wear = {"dist": "weibull", "scale": 100, "shape": 2}
    units = [
        {"name": "A", "life": wear, "repair": fixed(4)},
        {"name": "B", "life": fixed(50), "mttr": 3},
    ]
    solved = solve_module(System(unit=units, stop_when_down=True), (0, 1), 1e-4)
    up = solved.long_run(np.zeros(1)).value.probabilities[0]
    assert up == near(1 / (1 + 4 / (100 * math.gamma(1.5)) + 3 / 50))
    assert "insensitivity" in solved.method


def test_the_errors_of_phases_cover_a_cold_standby():
    life, times = {"dist": "gamma", "shape": 1.5, "scale": 4}, np.array([2.0, 6, 10])
    value, error = alone(horizon=10, count=3, running=1, life=life).from_new(times)
    truth = stats.gamma.cdf(times, 4.5, scale=4)
    assert_covers(value.probabilities[3], error.probabilities[3], truth, 0.01)
    truth = stats.gamma.pdf(times, 4.5, scale=4)
    assert_covers(value.flows[2], error.flows[2], truth, 0.01)


def test_a_hot_standby_remembers_its_age():
    life, times = {"dist": "weibull", "scale": 10, "shape": 2}, np.array([3.0, 10])
    value, error = alone(horizon=10, count=3, running=1, dormancy=1, life=life).from_new(times)
    truth = (-np.expm1(-((times / 10) ** 2))) ** 3
    assert_covers(value.probabilities[3], error.probabilities[3], truth, 1e-3)


@pytest.fixture
def few_phases(monkeypatch):
    monkeypatch.setattr("relicheck.analytic.phase_type.curves.EXPENSIVE_ORDER", 8)


@pytest.mark.usefixtures("few_phases")
def test_the_errors_of_phases_cover_a_fixed_repair():
    times, repairs = np.array([5, 17.0, 38, 100]), np.arange(11)[:, None]
    value, error = alone(horizon=100, mttf=40, repair=fixed(10)).from_new(times)
    ages = times - 10 * repairs
    up = (stats.poisson.pmf(repairs, ages.clip(0) / 40) * (ages > 0)).sum(axis=0)
    assert_covers(value.probabilities[1], error.probabilities[1], 1 - up, 1)
    assert error.probabilities[1, -1] < 0.05 * (1 - up[-1])


@pytest.mark.usefixtures("few_phases")
def test_the_errors_of_phases_cover_fixed_repairs_that_begin_together():
    solved = alone(1e-2, count=2, beta=1, mttf=1000, repair=fixed(8), test={"interval": 100})
    times = np.arange(0.25, 100, 0.5)
    value, error = solved.long_run(times)
    sound, repaired = -math.expm1(-0.1), -math.expm1(-0.092)
    found = sound / (1 + sound - repaired)
    late = np.where(times < 8, 1, -np.expm1(-(times - 8) / 1000))
    truth = found * late - (1 - found) * np.expm1(-times / 1000)
    assert_covers(value.probabilities[2].mean(), error.probabilities[2].mean(), truth.mean(), 0.5)


def test_fixed_lives_that_end_together_are_not_left_to_phases():
    solved = alone(0.1, horizon=15, count=2, crews=1, life=fixed(10), mttr=2)
    with pytest.raises(InputError, match="blur that tie"):
        solved.from_new(np.array([15.0]))


def test_a_mean_time_of_a_trillion_test_intervals():
    rate = 1e-6
    plant = System(unit=[{"name": "A", "count": 2, "mttf": 1 / rate, "test": {"interval": 1}}])
    first, fails = FirstFailure(system_of(plant), None, 1e-6), math.expm1(-rate) ** 2
    assert first.mttf()[0].value == near((1 - rate**2 / 3) / fails, 1e-10)
    assert first.curve(np.array([3e12]))[0][1] == near(math.exp(3e12 * math.log1p(-fails)), 1e-9)


def test_a_system_that_starts_down_has_a_life_of_zero():
    plant = System(unit=[{"name": "A", "mttf": 5, "probability": 1}], horizon=1)
    first = FirstFailure(system_of(plant), 1, 1e-4)
    assert (first.mttf()[0].value, first.at_horizon().answer.values[0, 0]) == (0, 1)
    assert first.curve(np.array([0.0, 1]))[0].tolist() == [[1, 1], [0, 0]]


def test_tests_that_never_repeat_allow_a_mission_but_no_long_run():
    intervals = {"A": 1, "B": math.sqrt(2)}
    units = [{"name": name, "mttf": 9, "test": {"interval": t}} for name, t in intervals.items()]
    solved = solve_module(System(unit=units), (0, 1), 1e-4)
    since = 10.5 % 1 + 10.5 % math.sqrt(2)
    assert solved.from_new(np.array([10.5])).value.probabilities[0] == near(
        math.exp(-since / 9), 1e-11
    )
    with pytest.raises(InputError, match="tests do not repeat"):
        solved.long_run(np.ones(1))


def test_a_long_queue_is_refused_without_exploring_it(monkeypatch):
    monkeypatch.setattr("relicheck.analytic.repairable.state_graph._breadth_first", pytest.fail)
    plant = System(crews=1, unit=[{"name": f"u{k}", "mttf": 9, "mttr": 1} for k in range(9)])
    with pytest.raises(InputError, match=f"at least {int(math.e * math.factorial(9)):,} states"):
        solve_module(plant, range(9), 1e-4)


def test_a_long_series_is_refused_without_exploring_it(monkeypatch):
    monkeypatch.setattr("relicheck.analytic.repairable.state_graph._breadth_first", pytest.fail)
    plant = System(unit=[{"name": f"u{k}", "count": 2, "mttf": 9, "mttr": 1} for k in range(40)])
    with pytest.raises(InputError, match=r"at least .* states"):
        FirstFailure(system_of(plant), None, 1e-4).mttf()
