"""The solver, SimPy and the compiled engine agree on random small plants."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.batches import assert_all_agree, hundredths, laws

COST = st.integers(0, 50)
FAILURE = st.one_of(
    st.builds(dict, rate=hundredths(0.02, 0.3), wear_exponent=hundredths(0, 3)),
    st.builds(dict, dist=st.just("weibull"), scale=hundredths(2, 8), shape=hundredths(0.7, 3)),
)
KEEPS = st.one_of(
    st.just(0),
    hundredths(0, 0.8),
    st.builds(dict, dist=st.just("beta"), a=hundredths(1, 4), b=hundredths(1, 4)),
    st.builds(dict, dist=st.just("uniform"), low=hundredths(0, 0.4), high=hundredths(0.5, 1)),
)
REMEDY = st.builds(dict, cost=COST, duration=hundredths(0, 0.4), keeps=KEEPS)


@st.composite
def wearing_plants(draw):
    wears = sorted(draw(st.sets(hundredths(0, 1), min_size=1, max_size=4)))
    remedies = {"patch": "working", "renew": "working", "mend": "failed"}
    subsystem = {
        "name": "m",
        "wear_speed": draw(laws(0.1)),
        "failure": draw(FAILURE),
        "income": [[wear, draw(st.integers(0, 100))] for wear in wears],
        "action": [{"name": "leave", "when": "working"}]
        + [draw(REMEDY) | {"name": name, "when": when} for name, when in remedies.items()],
    }
    if draw(st.booleans()):
        low, high = sorted(draw(st.sets(hundredths(0.05, 0.7), min_size=2, max_size=2)))
        working = [[0, "leave"], [low, "patch"], [high, "renew"]]
        subsystem["policy"] = {"working": working, "failed": [[0, "mend"]]}
    return {
        "model": "wear",
        "period": draw(hundredths(0.5, 2)),
        "inspection_cost": draw(COST),
        "on_failure": draw(st.sampled_from(["wait", "inspect"])),
        "subsystem": [subsystem],
    }


@st.composite
def graded_plants(draw):
    """Sparse moves, so that periodic chains and several recurrent classes are common."""
    grades = list("abcde"[: draw(st.integers(2, 5))])
    weights = st.dictionaries(st.sampled_from(grades), st.integers(1, 5), min_size=1, max_size=2)
    moves = weights.map(lambda w: {grade: weight / sum(w.values()) for grade, weight in w.items()})
    actions = [
        {"name": name, "when": grade, "cost": draw(st.integers(-20, 20)), "next": draw(moves)}
        for grade in grades
        for name in ("run", "mend")
    ]
    subsystem = {"name": "m", "grades": grades, "action": actions}
    if draw(st.booleans()):
        subsystem["policy"] = dict.fromkeys(grades, "run")
    return {"model": "wear", "period": 2, "inspection_cost": 1, "subsystem": [subsystem]}


@pytest.mark.slow
@settings(max_examples=8)
@given(wearing_plants())
def test_continuous_wear(plant):
    assert_all_agree(plant, {"simpy": 100, "compiled": 2000})


@given(graded_plants())
def test_grades(plant):
    assert_all_agree(plant, {"simpy": 100, "compiled": 5000})
