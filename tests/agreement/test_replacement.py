"""The solver, SimPy and the compiled engine agree on random parts under every policy."""

from hypothesis import given, settings
from hypothesis import strategies as st
from support.batches import assert_all_agree, hundredths, laws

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
