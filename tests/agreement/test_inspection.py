"""The solver, SimPy and the compiled engine agree on random small sections."""

from hypothesis import given, settings
from hypothesis import strategies as st
from support.batches import assert_all_agree, hundredths, laws

COST = st.integers(0, 50)
ITEM = {"repair_cost": COST, "loss_rate": COST, "every": st.integers(1, 3)}
GAS = {"leak_rate": COST, "vented_per_repair": COST}
DETECTION = hundredths(0.3, 1)
LIFE = laws(3) | st.builds(dict, dist=st.just("fixed"), value=hundredths(0.5, 4))
OBJECT = st.one_of(
    st.fixed_dictionaries(ITEM | {"life": LIFE} | strategy, optional=GAS)
    for strategy in (
        {"prevention_cost": COST},
        {"inspection_cost": COST, "detection": DETECTION},
        {"prevention_cost": COST, "inspection_cost": COST, "detection": DETECTION},
    )
)
LINE = st.fixed_dictionaries(
    ITEM | {"length": st.just(2), "damage_rate": hundredths(0, 1), "inspection_cost": COST},
    optional=GAS | {"detection": DETECTION},
)


@st.composite
def sections(draw):
    objects = draw(st.lists(OBJECT, min_size=1, max_size=3))
    objects = [item | {"name": f"o{number}"} for number, item in enumerate(objects)]
    objects[0]["every"] = 1
    keys = {"period": hundredths(0.3, 3), "visit_cost": COST, "gas_price": hundredths(0, 2)}
    section = draw(st.fixed_dictionaries(keys, optional={"line": LINE}))
    return section | {"model": "inspection", "object": objects}


@settings(max_examples=20)
@given(sections())
def test_the_solver_and_both_engines_agree(section):
    assert_all_agree(section, {"simpy": 100, "compiled": 10_000})
