"""The solver, SimPy, the kernel and the rare-event estimator on random small systems."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.load_sharing_samples import gate, plant, sampled, unit
from support.shorthand import exponential, weibull

import relicheck

RUNS = {"simpy": 300, "compiled": 50_000, "rare": 150}
# For each of some 300 comparisons.
RISK = 7e-6


def laws(*means):
    mean = st.sampled_from(means)
    return st.one_of(
        mean.map(exponential),
        st.builds(weibull, mean, st.sampled_from([0.8, 1.5, 2.5])),
        mean.map(lambda mean: {"dist": "gamma", "shape": 2, "scale": mean / 2}),
        mean.map(lambda median: {"dist": "lognormal", "median": median, "sigma": 0.6}),
    )


@st.composite
def systems(draw):
    counts = draw(st.sampled_from([(1, 1), (2, 1), (3,), (1, 1, 1)]))
    names = "ABC"[: len(counts)]
    units = [
        unit(name, draw(laws(0.7, 1, 2)), draw(laws(0.3, 1) | st.none()), count)
        for name, count in zip(names, counts, strict=True)
    ]
    structures = [{"needed": 1}, {"needed": 2}]
    if len(counts) == 3:
        for top, low in (("or", "and"), ("and", "or")):
            tree = [gate("top", top, "A", "low"), gate("low", low, "B", "C")]
            structures.append({"top": "top", "gate": tree})
    loads = [[]]
    if len(counts) > 1:
        loads += [[{"down": [], "speed": {"B": 0}}], [{"down": ["A"], "speed": {"B": 3}}]]
    return plant(
        *units,
        **draw(st.sampled_from(structures)),
        load=draw(st.sampled_from(loads)),
        crews=draw(st.sampled_from([None, 1])),
        sharing_exponent=draw(st.sampled_from([0, 1, -0.5])),
        horizon=draw(st.sampled_from([1, 2])),
    )


@pytest.mark.slow
@given(systems())
@settings(max_examples=20)
def test_the_solver_and_all_simulators_agree(scenario):
    solved = relicheck.solve(scenario).to_dict()["measures"]
    for engine, runs in RUNS.items():
        found = sampled(scenario, engine, runs)
        assert found.keys() | {"mttf"} == solved.keys()
        for name, (mean, error) in found.items():
            value, doubt = solved[name]["analytic"], solved[name]["analytic_error"]
            if engine == "rare" or name == "mttf":
                reach = stats.t.isf(RISK / 2, runs - 1) * error + doubt
                assert mean == pytest.approx(value, rel=0, abs=reach), (engine, name)
            else:
                share = stats.binomtest(round(mean * runs), runs).proportion_ci(1 - RISK)
                assert share.low - doubt <= value <= share.high + doubt, (engine, name)
