import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats
from support.batches import experiment_of, simulate, variance_saved

import relicheck
from relicheck.scenarios.errors import InputError
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.models.inspection import trace

# The runs that each engine gets, and the share by which its interval may then reach.
ENGINES = pytest.mark.parametrize(
    ("engine", "runs", "within"), [("simpy", 400, 0.2), ("compiled", 50_000, 0.01)]
)
BOTH = pytest.mark.parametrize("engine", ["simpy", "compiled"])
RENEW, REPAIR = {"prevention_cost": 3}, {"inspection_cost": 3}
EXPONENTIAL = {"dist": "exponential", "mean": 4}
# From renewal-reward sums.
PIPELINE = {
    "cost_rate": 443.720807886,
    "cost_rate[valve node]": 39.7957633619,
    "unavailability[valve node]": 0.0326047754743,
    "cost_rate[river crossing]": 81.1182134492,
    "unavailability[river crossing]": 0.039685056903,
    "cost_rate[condensate trap]": 11.1401644079,
    "unavailability[condensate trap]": 0.13914176806,
    "cost_rate[line]": 270.0,
}


def valve(life, strategy, period=1, reality=(), **keys):
    item = {"name": "v", "life": life, "repair_cost": 20, "loss_rate": 50, **strategy, **keys}
    return {"model": "inspection", "period": period, "object": [item], "reality": dict(reality)}


def line(reality=(), **keys):
    item = {"length": 2, "damage_rate": 0.4, "inspection_cost": 3, "repair_cost": 1, **keys}
    return valve(EXPONENTIAL, RENEW, reality=reality) | {"line": item | {"loss_rate": 50}}


@ENGINES
@pytest.mark.slow
def test_the_pipeline_has_its_known_measures(engine, runs, within):
    found = simulate("pipeline", engine, 2 * runs)
    assert found.keys() == PIPELINE.keys()
    for name, value in PIPELINE.items():
        assert found[name].shows(value, 1.2 * within), name


@pytest.mark.parametrize("chance", [1e-7, 0.005, 0.2, 0.6])
@pytest.mark.parametrize(
    ("life", "law"),
    [
        (EXPONENTIAL, stats.expon(scale=4)),
        ({"dist": "weibull", "scale": 4, "shape": 0.6}, stats.weibull_min(0.6, scale=4)),
        ({"dist": "gamma", "shape": 0.4, "scale": 3}, stats.gamma(0.4, scale=3)),
        ({"dist": "gamma", "shape": 30, "scale": 3}, stats.gamma(30, scale=3)),
        ({"dist": "lognormal", "median": 4, "sigma": 1.5}, stats.lognorm(1.5, scale=4)),
        ({"dist": "uniform", "low": 1, "high": 3}, stats.uniform(1, 2)),
        ({"dist": "beta", "a": 2, "b": 3}, stats.beta(2, 3)),
    ],
)
def test_leaping_over_sound_visits_keeps_the_law_of_the_failures(life, law, chance):
    period = float(law.ppf(chance))
    down = integrate.quad(law.cdf, law.support()[0], period, epsabs=0)[0]
    found = simulate(valve(life, RENEW, period), "compiled", 2000)
    assert found["unavailability[v]"].shows(down / period, 0.03)
    cost = (3 + 17 * chance + 50 * down) / period
    assert found["cost_rate[v]"].shows(cost, 0.03)


def test_a_failure_in_thousands_of_looks_takes_few_events():
    scenario = valve({"dist": "exponential", "mean": 5000}, REPAIR, detection=0.5)
    looks = 2 + 1 / math.expm1(1 / 5000)
    assert simulate(scenario, "compiled", 10_000)["unavailability[v]"].shows(
        1 - 5000 / looks, 0.015
    )
    assert experiment_of(scenario, "compiled").sample(np.random.default_rng(0), 1, 100).events < 100


@BOTH
@pytest.mark.parametrize(("life", "looks"), [(1.1, 11), (0.3, 3), (0.7, 7), (0.25, 3)])
def test_a_failure_at_the_instant_of_a_look_is_found_by_it(engine, life, looks):
    found = simulate(valve({"dist": "fixed", "value": life}, REPAIR, period=0.1), engine, 2)
    down = 0.1 * looks - life
    assert found["cost_rate[v]"].estimate == pytest.approx((20 + 50 * down) / (0.1 * looks) + 30)


@BOTH
@pytest.mark.parametrize(("life", "cost"), [(0.1, 200), (0.1001, 30)])
def test_a_renewed_object_that_fails_at_the_visit_is_repaired(engine, life, cost):
    found = simulate(valve({"dist": "fixed", "value": life}, RENEW, period=0.1), engine, 2)
    assert found["cost_rate[v]"].estimate == pytest.approx(cost)


@BOTH
def test_detection_plays_no_part_under_renew(engine):
    both = RENEW | REPAIR | {"strategy": "renew"}
    sharp, blunt = (valve(EXPONENTIAL, both, detection=chance) for chance in (1, 0.3))
    assert simulate(sharp, engine, 100) == simulate(blunt, engine, 100)


@ENGINES
def test_gas_is_counted_and_priced(engine, runs, within):
    scenario = line(leak_rate=7, vented_per_repair=2) | {"gas_price": 3, "visit_cost": 11}
    scenario["object"][0]["vented_per_repair"] = 5
    failing = -math.expm1(-1 / 4)
    gas = 0.8 * (2 + 7 / 2) + 5 * failing
    cost = 11 + 3 + 0.8 * (1 + 50 / 2) + 3 + 17 * failing + 50 * (1 - 4 * failing)
    found = simulate(scenario, engine, runs)
    assert found["gas_lost"].shows(gas, within / 2)
    assert found["cost_rate"].shows(cost + 3 * gas, within / 2)


@ENGINES
@pytest.mark.parametrize("every", [1, 3])
def test_jitter_lengthens_the_wait_on_the_line(engine, runs, within, every):
    found = simulate(line({"period_jitter": 0.9}, every=every, detection=0.8), engine, runs)
    wait = (every**2 + every * 0.9**2 / 3) / (2 * every) + every / 4
    assert found["cost_rate[line]"].shows(3 / every + 0.8 * (1 + 50 * wait), within / 2)


@ENGINES
@pytest.mark.parametrize("strategy", [RENEW, REPAIR])
def test_jitter_on_an_object_that_does_not_age(engine, runs, within, strategy):
    found = simulate(valve(EXPONENTIAL, strategy, reality={"period_jitter": 0.9}), engine, runs)
    failing = 1 - 4 * (math.exp(-0.1 / 4) - math.exp(-1.9 / 4)) / 1.8
    assert found["unavailability[v]"].shows(1 - 4 * failing, within)


@ENGINES
def test_blind_failures_take_longer_to_find(engine, runs, within):
    reality = {"blind_share": 0.25, "blind_factor": 4}
    looks = 0.75 / 0.8 + 0.25 / 0.2
    found = simulate(line(reality, detection=0.8), engine, runs)
    assert found["cost_rate[line]"].shows(3 + 0.8 * (1 + 50 * (looks - 0.5)), within)
    found = simulate(valve(EXPONENTIAL, REPAIR, reality=reality, detection=0.8), engine, runs)
    assert found["unavailability[v]"].shows(1 - 4 / (looks + 1 / math.expm1(1 / 4)), within)


@pytest.mark.parametrize(
    ("engine", "runs", "within"), [("simpy", 80, 0.1), ("compiled", 10_000, 0.005)]
)
@pytest.mark.parametrize("keeps", [0.5, 0.95])
@pytest.mark.parametrize("strategy", [RENEW, REPAIR])
def test_a_warm_up_reaches_the_steady_virtual_age(engine, runs, within, keeps, strategy):
    """A life uniform to 1 ends at a mean age a = (1 + keeps × a) / 2, always before the visit."""
    scenario = valve({"dist": "uniform", "low": 0, "high": 1}, strategy, 1, {"repair_keeps": keeps})
    assert experiment_of(scenario, engine).estimator == "runs after a warm-up"
    found = simulate(scenario, engine, runs)["unavailability[v]"]
    assert found.shows(1 - (1 - keeps) / (2 - keeps), within)


@pytest.mark.parametrize(("shape", "keeps"), [(0.4, 0.9), (3, 0.95)])
def test_a_warm_up_suffices_for_falling_and_rising_hazards(shape, keeps):
    """In cumulative hazards, the age at failure is Σ keeps ** (shape × n) E_n."""
    weights = keeps ** (shape * np.arange(400))
    ages = np.random.default_rng(0).standard_exponential((20_000, 400)) @ weights
    life = (1 - keeps) * np.mean(ages ** (1 / shape))
    law = {"dist": "weibull", "scale": 1, "shape": shape}
    counting = {"inspection_cost": 0, "repair_cost": 1, "loss_rate": 0}
    scenario = valve(law, counting, life * 1e-6, {"repair_keeps": keeps})
    found = simulate(scenario, "compiled", 2000)["cost_rate[v]"]
    assert found.estimate == pytest.approx(1 / life, rel=0.015)


@ENGINES
def test_prevention_renews_what_repairs_have_aged(engine, runs, within):
    """Against a chain on a grid of ages, from visit to visit."""
    law, ages = stats.weibull_min(2, scale=1.5), np.linspace(0, 6, 601)
    edges = np.linspace(0, 1, 201)
    alive = law.sf(ages[:, None] + edges) / law.sf(ages[:, None])
    middles = (edges[1:] + edges[:-1]) / 2
    targets = np.rint(70 * (ages[:, None] + middles)).astype(int)
    moves = np.zeros((601, 601))
    np.add.at(moves, (np.arange(601)[:, None], targets), -np.diff(alive))
    moves[:, 0] += alive[:, -1]
    down = np.linalg.matrix_power(moves, 128)[0] @ (-np.diff(alive) @ (1 - middles))
    life = {"dist": "weibull", "scale": 1.5, "shape": 2}
    scenario = valve(life, RENEW, reality={"repair_keeps": 0.7})
    assert experiment_of(scenario, engine).estimator == "regenerative cycles"
    assert simulate(scenario, engine, runs)["unavailability[v]"].shows(down, within)


@pytest.mark.parametrize(("engine", "runs"), [("simpy", 300), ("compiled", 1000)])
def test_one_rare_failure_can_leave_an_object_too_old_ever_to_last_again(engine, runs):
    life = {"dist": "uniform", "low": 0.999, "high": 1.4}
    found = simulate(valve(life, RENEW, reality={"repair_keeps": 0.5}), engine, runs)
    assert found["unavailability[v]"].shows(1 - 0.5 * (0.999 + 1.4) / 2, 0.03)


@pytest.mark.parametrize(
    ("life", "down"),
    [
        ({"dist": "weibull", "scale": 9, "shape": 2}, 1),
        ({"dist": "weibull", "scale": 9, "shape": 0.5}, 0),
        ({"dist": "gamma", "scale": 4, "shape": 3}, 1 + 4 * math.expm1(-1 / 4)),
    ],
)
def test_repairs_that_keep_all_the_age_end_at_the_last_failure_rate(life, down):
    found = simulate(valve(life, REPAIR, reality={"repair_keeps": 1}), "compiled", 10_000)
    assert found["unavailability[v]"].estimate == pytest.approx(down, rel=0.01)


@BOTH
@pytest.mark.parametrize("reality", [{"blind_factor": 3}, {"repair_keeps": 0.7}])
def test_a_key_that_can_make_no_difference_changes_no_digit(engine, reality):
    real, ideal = (valve(EXPONENTIAL, REPAIR, reality=keys) for keys in (reality, {}))
    assert simulate(real, engine, 100) == simulate(ideal, engine, 100)


@pytest.mark.parametrize(
    ("scenario", "text"),
    [
        (valve(EXPONENTIAL, RENEW, reality={"blind_share": 0.1}), "blind_share does not apply"),
        (line({"repair_keeps": 0.1}) | {"object": []}, "repair_keeps does not apply"),
        (
            valve(
                {"dist": "weibull", "shape": 2, "scale": 1}, REPAIR, 1, {"repair_keeps": 1 - 1e-12}
            ),
            "too long to settle",
        ),
    ],
)
def test_a_key_that_cannot_apply_is_refused(scenario, text):
    with pytest.raises(InputError, match=text):
        experiment_of(scenario, "simpy")


def test_a_sample_that_missed_a_rare_costly_failure_is_not_confident():
    scenario = line() | valve({"dist": "exponential", "mean": 1e6}, RENEW, repair_cost=1e8)
    found = simulate(scenario, "simpy", 100)
    assert found["unavailability[v]"].estimate == 0
    assert found["cost_rate"].high > found["cost_rate"].estimate + 100


@BOTH
@pytest.mark.parametrize(
    "scenario",
    [
        line(),
        line({"period_jitter": 0.1}, detection=1e-300),
        valve({"dist": "exponential", "mean": 1e90}, REPAIR, reality={"period_jitter": 0.1}),
    ],
)
def test_a_pickled_batch_stops_at_its_limit_of_events(engine, scenario):
    sample = pickle.loads(pickle.dumps(experiment_of(scenario, engine).sample))
    with pytest.raises(OutOfEventsError):
        sample(np.random.default_rng(0), 100, 2000)


def test_leaving_out_items_changes_no_digit_of_the_others():
    alone = simulate("pipeline", "compiled", 100, measures=frozenset({"cost_rate[line]"}))
    whole = simulate("pipeline", "compiled", 100, measures=frozenset({"cost_rate[pipe]"}))
    assert alone == {"cost_rate[line]": whole["cost_rate[line]"]}
    assert whole.keys() == PIPELINE.keys()


def test_nearby_plans_share_their_random_numbers():
    longer = relicheck.load("pipeline", set={"period": 66})
    assert variance_saved("pipeline", longer, "cost_rate", runs=200) > 10


def test_the_trace_shows_each_failure_until_a_visit_repairs_it():
    events = trace(relicheck.load("pipeline"), np.random.default_rng(0))
    assert [event.time for event in events] == sorted(event.time for event in events)
    assert len({tuple(event.details) for event in events}) == 1
    own = [event for event in events if event.subject == "river crossing"]
    looks = [event.time for event in own if event.event == "look"]
    assert looks == pytest.approx(240 * np.arange(1, len(looks) + 1))
    changes = [event for event in own if event.event != "look"]
    assert len(changes) >= 4
    for failure, repair in zip(changes[::2], changes[1::2], strict=False):
        assert repair.time in looks
        assert repair.details["cost"] == pytest.approx(60_000 + 900 * (repair.time - failure.time))
