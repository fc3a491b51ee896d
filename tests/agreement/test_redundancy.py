"""On random small plants the solver, SimPy, the compiled engine and its rare-event twin agree."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.redundancy_samples import LAWS, estimate, experiment, plant, sample

import relicheck
from relicheck.simulate.models.redundancy import experiments

EVENTS = {"simpy": 8_000, "compiled": 500_000, "rare": 500_000}
laws = st.sampled_from([law for law, _ in LAWS])
outputs = st.sampled_from([0, 20, 55.5, 90, 100])
makes = st.fixed_dictionaries({"life": laws, "repair": laws}) | st.fixed_dictionaries(
    {"unavailability": st.sampled_from([0, 0.1, 0.3, 0.6])}
)


@st.composite
def elements(draw):
    units = draw(st.integers(1, 4))
    element = {"units": units, "output_when_down": draw(outputs)}
    if draw(st.booleans()):
        element["unit_capacity"] = draw(st.sampled_from([30, 100 / 3, 50, 70, 120]))
    else:
        element["needed"] = draw(st.integers(1, units))
    if draw(st.booleans()):
        return element | draw(makes)
    first = draw(st.integers(0, units))
    counts = {"old": first, "new": units - first}
    return element | {"option": [{"name": k, "units": n, **draw(makes)} for k, n in counts.items()]}


@st.composite
def plants(draw):
    chosen = draw(st.lists(elements(), min_size=1, max_size=4))
    down = st.frozensets(st.sampled_from("ABCD"[: len(chosen)]), min_size=1)
    states = draw(st.dictionaries(down, outputs, max_size=3))
    return plant(
        *chosen,
        state=[{"down": sorted(names), "output": output} for names, output in states.items()],
        combine=draw(st.sampled_from(["bottleneck", "product", "additive"])),
        mixing=True,
    )


@pytest.mark.slow
@settings(max_examples=60)
@given(plants())
def test_the_solver_and_the_simulators_agree(scenario):
    solved = relicheck.solve(scenario).to_dict()["measures"]
    exact = np.array([solved[name]["analytic"] for name in ("lost_output", "degraded")])
    has_rare = any(offer.rare for offer in experiments(scenario, "compiled", None))
    for engine in ["simpy", "compiled"] + ["rare"] * has_rare:
        found, error = estimate(scenario, engine, EVENTS[engine])
        runs = EVENTS[engine] * 3 / sample(scenario, engine, 3).events
        unseen = np.array(
            [measure.max_event_size for measure in experiment(scenario, engine).measures]
        )
        allowed = 4.5 * error + 5 * unseen / runs + 1e-12
        assert np.all(np.abs(found - exact) <= allowed), (engine, found, error, exact)
