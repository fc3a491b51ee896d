"""Both replacement simulators, plain and biased, against closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from support.batches import simulate
from support.shorthand import exponential, fixed, weibull

import relicheck
from relicheck import InputError
from relicheck.simulate.models import simulator_for

LIFE, TWIN = weibull(10, 2.5), stats.weibull_min(2.5, scale=10)
PLANNED, FAILED = 2, 9
# The engine, whether it is biased, its runs, and the relative error that so many must show.
SAMPLES = [("simpy", False, 300, 0.3)]  # the replay holds biased SimPy to the compiled engine
SAMPLES += [("compiled", False, 1000, 0.03), ("compiled", True, 1000, 0.02)]
each_sample = pytest.mark.parametrize(("engine", "rare", "runs", "within"), SAMPLES)


def one_part(top=(), **keys):
    part = {"name": "x", "life": LIFE, "preventive_cost": PLANNED, "failure_cost": FAILED, **keys}
    return {"model": "replacement", "part": [part], **dict(top)}


def area(function, end):
    return integrate.quad(function, 0, end, epsabs=0)[0]


def age_replacement():
    """Three parts, with times and discounting."""
    rate, failing, worked = 0.1, TWIN.cdf(6), area(TWIN.sf, 6)
    failed = area(lambda t: math.exp(-rate * t) * TWIN.pdf(t), 6)
    planned = math.exp(-rate * 6) * (1 - failing)
    next_cycle = planned * math.exp(-rate * 0.5) + failed / (1 + rate * 3)
    down = 0.5 * (1 - failing) + 3 * failing
    times = {"preventive_time": 0.5, "failure_time": exponential(3)}
    return one_part({"discount_rate": rate}, interval=6, count=3, **times), {
        "cost_rate": 3 * rate * (PLANNED * planned + FAILED * failed) / (1 - next_cycle),
        "failure_rate[x]": 3 * failing / (worked + down),
        "unavailability[x]": down / (worked + down),
    }


def run_to_failure():
    return one_part(policy="run-to-failure"), {"cost_rate": FAILED / TWIN.mean()}


def block_with_renewal():
    """The renewal function of an Erlang life of order 2."""
    life, renewals = {"dist": "gamma", "shape": 2, "scale": 1}, 3 / 2 + math.expm1(-6) / 4
    return one_part(policy="block", life=life, interval=3), {"failure_rate[x]": renewals / 3}


def discounted_minimal_repair():
    failed = area(lambda t: math.exp(-0.1 * t) * TWIN.pdf(t) / TWIN.sf(t), 12)
    cost = 0.1 * (PLANNED * math.exp(-1.2) + FAILED * failed) / -math.expm1(-1.2)
    scenario = one_part({"discount_rate": 0.1}, policy="block", restoration_factor=0, interval=12)
    return scenario, {"cost_rate": cost, "failure_rate[x]": 1.2**2.5 / 12}


def imperfect_repair():
    """A life uniform from 2 to 4. A repair at y leaves the age y / 2: safe until 2 + y / 2."""
    life = {"dist": "uniform", "low": 2, "high": 4}
    second = integrate.quad(lambda y: (3.4 - y / 2 - 2) / 4, 2, 2.8)[0]  # a third takes until 3.5
    scenario = one_part(policy="block", life=life, restoration_factor=0.5, interval=3.4)
    return scenario, {"failure_rate[x]": (0.7 + second) / 3.4}


def late_missed_and_harmful_replacements():
    """Minimal repair: the failures depend only on the time to a replacement that works."""
    reality = {"preventive_delay": 0.5, "preventive_miss": 0.2, "induced_failure": 0.1}
    gap, gap_variance, tries, tries_variance = 5 * 1.25, 2.5**2 / 12, 1 / 0.8, 0.2 / 0.8**2
    square = tries * gap_variance + (tries_variance + tries**2) * gap**2
    failures = square / 10**2 + 0.1
    keys = {"policy": "block", "restoration_factor": 0, "interval": 5, "life": weibull(10, 2)}
    return one_part({"reality": reality}, **keys), {
        "cost_rate": (PLANNED * tries + FAILED * failures) / (tries * gap),
        "failure_rate[x]": failures / (tries * gap),
    }


def missed_age_replacements():
    reached = 0.3 ** np.arange(30)
    ends = 4 * np.arange(1, 31)
    planned, failing = reached @ TWIN.sf(ends), reached @ np.diff(TWIN.cdf([0, *ends]))
    worked = reached @ np.diff([0, *(area(TWIN.sf, end) for end in ends)])
    cost = (PLANNED * planned + FAILED * failing) / worked
    return one_part({"reality": {"preventive_miss": 0.3}}, interval=4), {"cost_rate": cost}


@each_sample
@pytest.mark.parametrize(
    "case",
    [
        age_replacement,
        run_to_failure,
        block_with_renewal,
        discounted_minimal_repair,
        imperfect_repair,
        late_missed_and_harmful_replacements,
        missed_age_replacements,
    ],
)
def test_a_closed_form(case, engine, rare, runs, within):
    scenario, values = case()
    found = simulate(scenario, engine, runs, rare=rare)
    for name, value in values.items():
        assert found[name].shows(value, within), (name, value, found[name])


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({"interval": 0.7 * 3}, FAILED / 2.1),
        ({"interval": 2.1 * (1 - 1e-9)}, PLANNED / (2.1 * (1 - 1e-9))),
        ({"interval": 0.7 * 9, "policy": "block"}, (PLANNED + 3 * FAILED) / 6.3),
        # Failures at 2.1, 3.15 and 3.675, and the next at 3.9375.
        ({"interval": 3.9, "policy": "block", "restoration_factor": 0.5}, (PLANNED + 27) / 3.9),
    ],
)
def test_a_fixed_life_is_followed_exactly_and_wins_a_tie(engine, keys, cost):
    found = simulate(one_part(life=fixed(2.1), **keys), engine, 2)["cost_rate"]
    assert found.shows(cost, 1e-10)


@pytest.mark.parametrize("policy", ["age", "block"])
@pytest.mark.parametrize("reality", [{}, {"induced_failure": 1e-10}])
def test_a_failure_in_a_billion_cycles_gets_a_verdict(policy, reality):
    interval = TWIN.ppf(1e-9)
    scenario = one_part({"reality": reality}, policy=policy, interval=interval, failure_cost=2e9)
    failures = (1e-9 + sum(reality.values())) / interval
    claims = {"failure_rate[x]": failures, "cost_rate": PLANNED / interval + 2e9 * failures}
    options = {"engine": "compiled", "max_events": 10**7, "replay": False}
    assert relicheck.verify(scenario, claims=claims, **options).verdict == "agree"
    claims["failure_rate[x]"] *= 1.02
    assert relicheck.verify(scenario, claims=claims, **options).verdict == "disagree"


def test_a_rare_failure_is_not_overlooked_among_the_variance_of_common_events():
    interval, stop = TWIN.ppf(1e-8), exponential(1e-3)
    scenario = one_part(interval=interval, failure_cost=2e8, preventive_time=stop)
    claims = {"cost_rate": (PLANNED + 2) / (interval + 1e-3)}
    result = relicheck.verify(scenario, claims=claims, engine="compiled", replay=False)
    assert result.verdict == "agree"
    assert result.events < 10**7


def test_a_long_list_gets_a_verdict_on_every_part_from_few_events():
    scenario = one_part()
    (part,) = scenario["part"]
    shares = np.geomspace(1e-8, 0.5, 40)
    scenario["part"] = [part | {"name": f"{p:g}", "interval": TWIN.ppf(p)} for p in shares]
    claims = {f"failure_rate[{p:g}]": p / area(TWIN.sf, TWIN.ppf(p)) for p in shares}
    options = {"engine": "compiled", "max_events": 10**7, "replay": False}
    assert relicheck.verify(scenario, claims=claims, **options).verdict == "agree"


def test_a_plain_sample_without_a_failure_allows_for_one():
    interval = TWIN.ppf(1e-6)
    found = simulate(one_part(interval=interval, failure_cost=1e6), "compiled", 40)["cost_rate"]
    assert found.estimate == pytest.approx(PLANNED / interval)
    assert found.high > (PLANNED + 1) / interval


@pytest.mark.parametrize("rare", [False, True])
def test_seconds_and_years_give_the_same_result(rare):
    def cost_in(unit):
        keys = {"life": weibull(10 * unit, 2.5), "failure_time": exponential(unit)}
        scenario = one_part({"discount_rate": 0.1 / unit}, interval=4 * unit, **keys)
        return np.array(simulate(scenario, "compiled", 500, rare=rare)["cost_rate"]) * unit

    assert cost_in(3.15e7) == pytest.approx(cost_in(1), rel=1e-9)


def test_a_part_that_ages_for_ever_is_left_out_and_can_still_be_traced():
    scenario = one_part(policy="block", restoration_factor=0, interval="never")
    scenario["part"].append({**scenario["part"][0], "name": "y", "restoration_factor": 1})
    found = simulate(scenario, "compiled", 1000)
    assert list(found) == ["cost_rate[y]", "failure_rate[y]"]
    assert found["cost_rate[y]"].shows(FAILED / TWIN.mean(), 0.01)
    with pytest.raises(InputError, match='part "x" is never replaced'):
        simulate(scenario, "compiled", 1, measures=frozenset(["cost_rate"]))
    rows = relicheck.trace(scenario).query("subject == 'x'")
    assert len(rows) > 10
    assert rows.age.tolist() == pytest.approx(rows.time.tolist())


def test_a_trace_tells_of_work_and_standstill():
    scenario = relicheck.load(one_part(life=fixed(9), interval=4, preventive_time=1))
    events = simulator_for(scenario).trace(scenario, np.random.default_rng(0))
    told = [(event.time, event.event) for event in events[:3]]
    assert told == [(4, "replacement"), (5, "restart"), (9, "replacement")]
