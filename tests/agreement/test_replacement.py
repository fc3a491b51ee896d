"""The solver, SimPy and the compiled engine agree on random parts under every policy."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.batches import assert_all_agree, hundredths, laws

import relicheck
from relicheck.scenarios.errors import InputError

COST = st.integers(0, 50)
FIXED = st.builds(dict, dist=st.just("fixed"), value=hundredths(0.5, 4))
LIFE = laws(3) | FIXED
TIME = hundredths(0, 1) | laws(0.3)
# Repairs that do not renew need a life that cannot run out.
ENDLESS_LIFE = laws(3).filter(lambda life: life["dist"] not in ("uniform", "triangular", "beta"))
INTERVAL = hundredths(0.3, 6)


def parts(policy, life, required=(), **optional):
    keys = {"policy": st.just(policy), "life": life, "failure_cost": COST, **dict(required)}
    if policy != "run-to-failure":
        keys["preventive_cost"] = st.integers(1, 10)
    return st.fixed_dictionaries(keys, optional=optional | {"count": st.integers(1, 5)})


OPEN_OR_GIVEN = INTERVAL | st.just("never")
PART = st.one_of(
    parts("age", LIFE, interval=OPEN_OR_GIVEN, preventive_time=TIME, failure_time=TIME),
    parts("block", LIFE, interval=OPEN_OR_GIVEN),
    parts(
        "block",
        ENDLESS_LIFE,
        {"interval": hundredths(0.3, 3), "restoration_factor": hundredths(0, 1)},
    ),
    parts("run-to-failure", LIFE, failure_time=TIME),
)


@settings(max_examples=20)
@given(st.lists(PART, min_size=1, max_size=3), st.sampled_from([0, 0.02, 0.5]))
def test_the_solver_and_both_engines_agree(listed, discount_rate):
    named = [part | {"name": f"p{number}"} for number, part in enumerate(listed)]
    scenario = {"model": "replacement", "discount_rate": discount_rate, "part": named}
    assert_all_agree(scenario, {"simpy": 60, "compiled": 1000})
    assert_all_agree(scenario, {"compiled": 1000}, rare=True)


def plan(*listed, **keys):
    costs = {"policy": "block", "preventive_cost": 2, "failure_cost": 7}
    named = [costs | part | {"name": f"p{number}"} for number, part in enumerate(listed)]
    return {"model": "replacement", "part": named, **keys}


def test_ties_and_the_ends_of_lives_are_read_alike():
    bounded = {"dist": "uniform", "low": 2, "high": 9}
    scenario = plan(
        {"life": {"dist": "fixed", "value": 0.7}, "interval": 2.1},
        {"life": {"dist": "fixed", "value": 3}, "policy": "age", "interval": 3, "failure_time": 1},
        {"life": {"dist": "fixed", "value": 8}, "restoration_factor": 0.5, "interval": 14.5},
        {"life": bounded, "restoration_factor": 0.6, "interval": 18},
        {"mttf": 5, "restoration_factor": 0.2},
        discount_rate=0.08,
    )
    assert_all_agree(scenario, {"compiled": 2000})


def test_a_limit_that_no_simulation_reaches_leaves_the_other_parts_to_be_verified():
    ageing = {"life": {"dist": "lognormal", "median": 10, "sigma": 0.8}, "restoration_factor": 0}
    scenario = plan(ageing, {"life": {"dist": "weibull", "scale": 10, "shape": 4}})
    result = relicheck.optimize(scenario, verify=True, engine="compiled", tolerance=0.03)
    assert result.decision["outcome"] == {"p0": "never", "p1": "optimum"}
    verdicts = [result.measures[f"cost_rate{part}"].verdict for part in ("", "[p0]", "[p1]")]
    assert verdicts == ["inconclusive", "inconclusive", "agree"]
    assert '"p0" and the total' in relicheck.estimate(scenario, runs=20).notes[-1]
    with pytest.raises(InputError, match="nothing to simulate"):
        relicheck.estimate(plan(ageing))
