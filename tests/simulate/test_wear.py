import math
import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats
from support.batches import experiment_of, simulate, variance_saved
from support.shorthand import fixed

import relicheck
from relicheck.scenarios.errors import InputError
from relicheck.simulate import event_log
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.models import wear as simulators
from relicheck.simulate.models.wear import extremes, kernel, subsystems, trace
from relicheck.simulate.models.wear import runs as simpy_runs

# The runs that each engine gets, and the share by which its interval may then reach.
ENGINES = pytest.mark.parametrize(
    ("engine", "runs", "within"), [("simpy", 250, 0.2), ("compiled", 4000, 0.01)]
)
INCOME = [[0.1, 100], [0.2, 90], [0.25, 50], [0.9, 10]]
ACTIONS = [
    {"name": "leave", "when": "working"},
    {"name": "halve", "when": "working", "cost": 10, "keeps": 0.5},
    {"name": "patch", "when": "working", "cost": 9, "keeps": {"dist": "beta", "a": 3, "b": 5}},
    {"name": "renew", "when": "working", "cost": 30, "duration": 0.2, "keeps": 0},
    {"name": "restart", "when": "failed", "cost": 20},
    {"name": "weld", "when": "failed", "cost": 40, "duration": 0.1, "keeps": 0.7},
    {"name": "rebuild", "when": "failed", "cost": 60, "duration": 0.5, "keeps": 0},
]
WEIBULL = {"dist": "weibull", "scale": 3, "shape": 2}
NEVER = {"rate": 0}


def machine(working, failed="rebuild", top=(), **keys):
    subsystem = {
        "name": "m",
        "wear_speed": {"dist": "gamma", "shape": 4, "scale": 0.02},
        "failure": {"rate": 0.05, "wear_exponent": 2.5},
        "income": INCOME,
        "action": ACTIONS,
        "policy": {"working": working, "failed": [[0, failed]]},
    }
    return {"model": "wear", "period": 2, "subsystem": [subsystem | keys], **dict(top)}


def after(wear, action):
    return [[0, "leave"], [wear, action]]


def graded(**grades):
    actions = [
        {"name": "go", "when": grade, "cost": cost, "next": moves}
        for grade, (cost, moves) in grades.items()
    ]
    subsystem = {"name": "m", "grades": list(grades), "action": actions, "policy": {}}
    return {"model": "wear", "period": 2, "subsystem": [subsystem]}


def income_at(wear):
    return np.interp(wear, *zip(*INCOME, strict=True))


def earned(wear, speed, time, survival=lambda t: 1):
    def rate(t):
        return survival(t) * income_at(wear + (1 - wear) * speed * t / (1 + speed * t))

    return integrate.quad(rate, 0, time, epsrel=1e-7, limit=200)[0]


def hazard_survival(t):
    return math.exp(-integrate.quad(lambda s: 0.05 * (1 + 0.3 * s) ** 2.5, 0, t)[0])


FAILURES = pytest.mark.parametrize(
    ("failure", "survival"),
    [
        ({"rate": 0.05, "wear_exponent": 2.5}, hazard_survival),
        (WEIBULL, lambda t: math.exp(-((t / 3) ** 2))),
    ],
)


@ENGINES
@FAILURES
@pytest.mark.slow
def test_renewing_every_period_is_a_chain_of_two_states(engine, runs, within, failure, survival):
    scenario = machine(
        [[0, "renew"]], top={"inspection_cost": 8}, wear_speed=fixed(0.3), failure=failure
    )
    failed = (1 - survival(1.8)) / (1 - survival(1.8) + survival(1.5))
    gain = (1 - failed) * (earned(0, 0.3, 1.8, survival) - 30)
    gain += failed * (earned(0, 0.3, 1.5, survival) - 60)
    found = simulate(scenario, engine, runs)
    assert found["income_rate[m]"].shows(gain / 2, within)
    assert found["income_rate"].shows((gain - 8) / 2, within)
    assert found["failure_rate[m]"].shows(failed / 2, within)


@ENGINES
@FAILURES
def test_a_failure_that_calls_the_inspector_shortens_the_cycle(
    engine, runs, within, failure, survival
):
    top = {"inspection_cost": 8, "on_failure": "inspect"}
    scenario = machine([[0, "renew"]], top=top, wear_speed=fixed(0.3), failure=failure)
    failed = 1 - survival(2)
    cycle = integrate.quad(survival, 0, 2)[0] + 0.2 + 0.3 * failed
    gain = earned(0, 0.3, 2, survival) - 8 - 30 - 30 * failed
    found = simulate(scenario, engine, runs)
    assert found["income_rate[m]"].shows(gain / cycle, within)
    assert found["income_rate"].estimate == found["income_rate[m]"].estimate
    assert found["failure_rate[m]"].shows(failed / cycle, within)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        machine([[0, "leave"], [0.2, "patch"], [0.35, "renew"]]),
        machine(after(0.3, "patch"), "weld", failure=WEIBULL),
        machine(after(0.3, "patch"), "weld", {"on_failure": "inspect", "inspection_cost": 3}),
        machine(after(0.3, "renew"), top={"reality": {"measurement_noise": 0.4}}),
        machine(after(0.3, "renew"), top={"reality": {"speed_persistence": 0.6}}),
        machine(after(0.3, "renew"), failure={"rate": 0.01, "wear_exponent": 9}),
        machine(after(0.3, "renew"), failure={"rate": 0.03, "wear_exponent": 3}),
        machine(after(0.3, "renew"), "restart"),
        graded(a=(1, {"b": 0.5, "c": 0.5}), b=(2, {"b": 1}), c=(5, {"d": 1}), d=(0, {"c": 1})),
    ],
)
def test_the_engines_make_the_same_history_from_the_same_draws(scenario):
    parts = [each.model for each in experiment_of(scenario, "simpy").sample.components]
    slow, fast = (
        engine.simulate(parts, np.random.default_rng(1).spawn(len(parts)), 8, 10**6)
        for engine in (simpy_runs, kernel)
    )
    assert slow[0] == fast[0]
    np.testing.assert_allclose(slow[1], fast[1], rtol=1e-9)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_warm_up_outlasts_a_slow_approach_to_the_steady_wear(engine):
    actions = [{"name": "wipe", "when": "working", "keeps": 0.98}, ACTIONS[-1]]
    scenario = machine([[0, "wipe"]], action=actions, wear_speed=fixed(0.003), failure=NEVER)
    steady = 0.98 * 0.006 / (1.006 - 0.98)
    assert experiment_of(scenario, engine).estimator == "runs after a warm-up"
    found = simulate(scenario, engine, 2)["income_rate[m]"]
    assert found.estimate == pytest.approx(earned(steady, 0.003, 2) / 2, rel=1e-6)


@pytest.mark.parametrize(("engine", "runs"), [("simpy", 100), ("compiled", 2000)])
def test_a_warm_up_forgets_the_phase_of_a_strictly_periodic_history(engine, runs):
    scenario = machine(after(0.4, "halve"), wear_speed=fixed(0.03), failure=NEVER)
    wear, rounds = 0.0, []
    while len(rounds) < 30:
        gain = periods = 0
        while wear < 0.4:
            gain, periods = gain + earned(wear, 0.03, 2), periods + 1
            wear = (wear + 0.06) / 1.06
        wear /= 2
        rounds.append((gain - 10) / (2 * periods))
    assert rounds[-1] == pytest.approx(rounds[-2], rel=1e-9)
    found = simulate(scenario, engine, runs)["income_rate[m]"]
    assert found.estimate == pytest.approx(rounds[-1], rel=1e-3 if engine == "simpy" else 1e-4)


def test_a_warm_up_gives_what_regeneration_gives():
    scenario = machine([[0, "leave"], [0.25, "patch"], [0.4, "renew"]])
    [part] = [each.model for each in experiment_of(scenario, "compiled").sample.components]
    assert part.regeneration_state is not None
    means = []
    for seed, each in enumerate((part, replace(part, regeneration_state=None))):
        # Short windows, on which any start-up that is left weighs most.
        parts = [replace(each, periods=32)]
        _, [table] = kernel.simulate(parts, [np.random.default_rng(seed)], 60_000, 10**9)
        means.append(table[0].sum() / table[2].sum())
    assert means[1] == pytest.approx(means[0], rel=2e-3)


@ENGINES
def test_wear_that_piles_up_is_taken_at_its_limit(engine, runs, within):
    scenario = machine([[0, "leave"]], "restart", failure={"rate": 0.1})
    failed = -math.expm1(-0.2)
    assert experiment_of(scenario, engine).estimator == "the limit at wear 1"
    found = simulate(scenario, engine, runs)
    assert found["income_rate[m]"].shows((10 * failed / 0.1 - 20 * failed) / 2, within)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_restarts_that_take_no_wear_away_end_in_failure_every_period(engine):
    found = simulate(machine(after(0.3, "renew"), "restart"), engine, 3)
    assert (found["income_rate"].estimate, found["failure_rate[m]"].estimate) == (-10, 0.5)


def test_failures_that_stop_the_clock_are_refused():
    scenario = machine([[0, "leave"]], "restart", {"on_failure": "inspect"})
    with pytest.raises(InputError, match='give "restart" a duration'):
        experiment_of(scenario, "simpy")


@ENGINES
def test_noise_sets_off_an_action_on_a_subsystem_without_wear(engine, runs, within):
    top = {"reality": {"measurement_noise": 0.6}}
    keys = {"wear_speed": fixed(0), "failure": NEVER, "income": [[0, 0]]}
    found = simulate(machine(after(0.3, "halve"), top=top, **keys), engine, runs)
    assert found["income_rate[m]"].shows(-10 * stats.norm.sf(0.3 / 0.6) / 2, within)


@ENGINES
@pytest.mark.parametrize("lasts", [0, 0.8, 1])
def test_a_speed_that_lasts_over_renewals_changes_their_rate(engine, runs, within, lasts):
    """The faster half of the speeds reach the threshold in one period, and the others in two."""
    actions = [ACTIONS[0], {"name": "renew", "when": "working", "cost": 2, "keeps": 0}, ACTIONS[-1]]
    scenario = machine(
        after(0.2, "renew"),
        top={"reality": {"speed_persistence": lasts}},
        wear_speed={"dist": "uniform", "low": 0.1, "high": 0.15},
        failure=NEVER,
        income=[[0, 0]],
        action=actions,
    )
    short_cycles = (1 + lasts) / (2 + lasts)
    found = simulate(scenario, engine, runs)["income_rate[m]"]
    assert found.shows(-1 / (2 - short_cycles), 3 * within if lasts == 1 else within)


@ENGINES
def test_the_graded_machine_costs_what_tijms_found(engine, runs, within):
    policy = {"subsystem.machine.policy": {"good": "run", "fair": "run", "poor": "service"}}
    found = simulate(relicheck.load("graded-machine", set=policy), engine, runs)
    assert found["income_rate"].shows(-95 / 219, 1.5 * within)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_periodic_chain_that_never_returns_to_new_has_no_start_up(engine):
    scenario = graded(new=(1e6, {"a": 1}), a=(1, {"b": 1}), b=(2, {"c": 1}), c=(9, {"a": 1}))
    assert simulate(scenario, engine, 3)["income_rate"].estimate == pytest.approx(-2, rel=1e-12)


@pytest.mark.parametrize(
    ("engine", "runs", "within"), [("simpy", 1500, 0.3), ("compiled", 500_000, 0.015)]
)
def test_recurrent_classes_count_by_their_chances_not_their_cycles(engine, runs, within):
    scenario = graded(
        new=(0, {"new": 0.5, "scrap": 0.125, "a": 0.375}),
        scrap=(40, {"scrap": 1}),
        a=(0, {"a": 0.9, "b": 0.1}),
        b=(8, {"b": 0.9, "a": 0.1}),
        unreached=(5, {"unreached": 1}),
    )
    found = simulate(scenario, engine, runs)
    assert found["income_rate[m]"].shows(-(0.25 * 40 + 0.75 * 4) / 2, within)
    assert found["income_rate"] == found["income_rate[m]"]


@ENGINES
@pytest.mark.parametrize("exponent", [0, 3, 2.5])
def test_a_failure_rate_is_found_from_periods_without_a_failure(engine, runs, within, exponent):
    """A failure takes billions of periods, and these runs have a few million at most."""
    speed, failure = {"dist": "uniform", "low": 0, "high": 0.4}, {"rate": 1e-10}
    failure["wear_exponent"] = exponent
    hazard, _ = integrate.dblquad(lambda t, g: (1 + g * t) ** exponent / 0.4, 0, 0.4, 0, 1.8)
    found = simulate(machine([[0, "renew"]], wear_speed=speed, failure=failure), engine, runs)
    rate, truth = found["failure_rate[m]"], 1e-10 * hazard / 2
    assert rate.estimate == pytest.approx(truth, rel=within / 10, abs=0)
    assert exponent == 0 or rate.shows(truth, within)


@pytest.mark.parametrize("action", ["halve", "patch", "renew"])
def test_no_period_of_a_long_history_is_riskier_than_the_allowance_for_a_missed_one(action):
    keys = {"failure": {"rate": 1e-12, "wear_exponent": 3}}
    keys["wear_speed"] = {"dist": "lognormal", "median": 0.02, "sigma": 0.5}
    scenario = relicheck.load(machine(after(0.3, action), **keys))
    model = subsystems.describe(scenario, scenario.subsystem[0], periods=1)
    log = event_log.new_log(20_000, kernel.LOG_COLUMNS)
    kernel.simulate([model], [np.random.default_rng(0)], 200, 10**7, [log])
    most_wear = max(wear for _, wear, *_ in event_log.read(log))
    assert 1e-12 * 2 / (1 - most_wear) ** 3 < extremes.max_missed_failures(model) < 1e-6
    assert extremes.max_missed_failures(replace(model, noise=0.1)) == 1


def test_a_sample_that_missed_a_rare_costly_failure_is_not_confident():
    actions = [*ACTIONS[:-1], ACTIONS[-1] | {"cost": 1e7}]
    safe = simulate(machine(after(0.3, "renew"), failure=NEVER), "compiled", 500)
    found = simulate(
        machine(after(0.3, "renew"), failure={"rate": 1e-6}, action=actions), "simpy", 150
    )
    assert found["income_rate"].estimate > safe["income_rate"].estimate - 5  # it saw none
    assert found["income_rate"].low < safe["income_rate"].estimate - 10


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(
    "scenario",
    [machine(after(0.3, "renew")), machine(after(0.3, "patch"), "weld"), graded(a=(1, {"a": 1}))],
)
def test_a_pickled_batch_stops_at_its_limit_of_events(engine, scenario):
    sample = pickle.loads(pickle.dumps(experiment_of(scenario, engine).sample))
    with pytest.raises(OutOfEventsError):
        sample(np.random.default_rng(0), 1000, 500)


def two_machines():
    scenario = machine(after(0.3, "renew"))
    scenario["subsystem"].append(scenario["subsystem"][0] | {"name": "n"})
    return scenario


def test_leaving_out_a_subsystem_changes_no_digit_of_the_other():
    alone = simulate(two_machines(), "compiled", 100, measures=frozenset({"income_rate[n]"}))
    both = simulate(two_machines(), "compiled", 100, measures=frozenset({"income_rate[x]"}))
    assert list(alone) == ["income_rate[n]", "failure_rate[n]"]
    assert alone["income_rate[n]"] == both["income_rate[n]"] != both["income_rate[m]"]


def test_nearby_policies_share_their_random_numbers():
    near = machine(after(0.3, "renew")), machine(after(0.31, "renew"))
    assert variance_saved(*near, "income_rate", runs=20) > 10


def test_the_trace_follows_the_wear_from_new():
    events = trace(relicheck.load(two_machines()), np.random.default_rng(0))
    assert [event.time for event in events] == sorted(event.time for event in events)
    assert len({tuple(event.details) for event in events}) == 1
    own = [event for event in events if event.subject == "m"]
    assert (own[0].time, own[0].details["wear_before"]) == (0, 0)
    assert {"leave", "renew", "rebuild"} <= {event.details["action"] for event in own}
    for start, end in pairwise(own):
        wear, speed = start.details["wear_after"], start.details["speed"] or 0
        growth = speed * (end.time - start.time)
        assert end.details["wear_before"] == pytest.approx((wear + growth) / (1 + growth))


def test_the_trials_for_many_subsystems_are_not_made_in_simpy(monkeypatch):
    data = machine([[0, "renew"]])
    data["subsystem"] = [data["subsystem"][0] | {"name": f"m{n}"} for n in range(21)]
    monkeypatch.setattr(simulators, "simulate", None)
    assert experiment_of(data, "simpy").estimator == "regenerative cycles"
