"""The load-sharing solver on published figures, exact chains and general properties."""

import itertools
import math
from collections import Counter

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.load_sharing_systems import calls_in, erlang, gate_chain, systems
from support.shorthand import exponential, fixed, within

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.fault_tree import FaultTree
from relicheck.analytic.models.load_sharing import solve
from relicheck.scenarios.models.load_sharing import LoadSharing, structure_of

WEIBULL = {"dist": "weibull", "scale": 1, "shape": 1.5}


def values(scenario, **request):
    solution = solve(scenario, Request(**request))
    assert solution.converged
    return {name: value for name, (value, _) in solution.measures.items()}


close = within(1e-9)


def test_published_method_gives_the_papers_table():
    found = values(relicheck.load("generators"), method="published")
    table = {"G1,G3": 0.040443, "G1,G2": 0.030886, "G2,G3": 0.027660}
    assert {units: round(found[f"cut_set[{units}]"], 6) for units in table} == table


def test_precise_method_follows_the_true_weibull_lives():
    # From a separate 12-phase chain, confirmed by 6e8 simulated histories.
    found = values(relicheck.load("generators"))
    table = {"G1,G3": 0.040565, "G1,G2": 0.030989, "G2,G3": 0.027756}
    assert {units: found[f"cut_set[{units}]"] for units in table} == close(table, rel=1e-4)
    assert found["unreliability"] == close(0.099310, rel=1e-4)


def test_pump_station_matches_long_simulations():
    found = values(relicheck.load("pump-station"))
    assert found["cut_set[A,B,spare]"] == pytest.approx(0.29544, abs=4e-4)
    assert found["cut_set[controller]"] == pytest.approx(0.03741, abs=1.5e-4)
    assert found["mttf"] == pytest.approx(18_554, abs=45)


@pytest.mark.parametrize("horizon", [1e-3, 1e4, 1e15])
def test_stiff_chain_matches_80_digit_arithmetic(cases, horizon):
    with mpmath.workdps(80):
        generator = mpmath.zeros(8)
        for down in range(7):
            generator[down, down + 1] = mpmath.mpf("0.0008")
            generator[down, down - 1 if down else 7] += down * mpmath.mpf("0.025")
            generator[down, down] = -sum(generator[down, :])
        unreliability = float(mpmath.expm(generator * horizon)[0, 7])
        mttf = float(mpmath.lu_solve(-generator[:7, :7], mpmath.ones(7, 1))[0])
    scenario = relicheck.load(cases / "stiff.toml", set={"horizon": horizon})
    measures = solve(scenario, Request()).measures
    for name, truth in (("unreliability", unreliability), ("mttf", mttf)):
        assert abs(measures[name].value - truth) <= measures[name].error <= 1e-11 * truth


def test_one_crew_is_a_birth_and_death_chain():
    count, life, repair = 40, 50.0, 1.0
    unit = {"name": "U", "count": count, "life": exponential(life), "repair": exponential(repair)}
    step = total = 0
    for down in range(31):
        step = (1 + step / repair) * life / (count - down)
        total += step
    assert values(LoadSharing(horizon=1, needed=10, crews=1, unit=[unit]))["mttf"] == close(total)


def unlumped(scenario):
    """The same system with a name for every unit."""
    data = scenario.to_dict()
    copies = {unit.name: [f"{unit.name}{k}" for k in range(unit.count)] for unit in scenario.unit}
    data["unit"] = [u | {"name": n, "count": 1} for u in data["unit"] for n in copies[u["name"]]]
    for gate in data["gate"]:
        gate["inputs"] = [copy for name in gate["inputs"] for copy in copies.get(name, [name])]
    data["load"] = [
        {"down": down, "speed": dict.fromkeys(copies["B"], load.speed["B"])}
        for load in scenario.load
        for down in itertools.combinations(copies["A"], len(load.down))
    ]
    return LoadSharing(**data)


@given(systems())
def test_lumping_like_units_changes_nothing(scenario):
    lumped, apart = values(scenario), values(unlumped(scenario))
    for name in ("unreliability", "mttf"):
        assert lumped[name] == close(apart[name], rel=1e-7)


@given(systems(trees=False))
def test_k_out_of_n_equals_its_fault_tree(scenario):
    data = scenario.to_dict()
    fatal = sum(unit.count for unit in scenario.unit) - data.pop("needed") + 1
    inputs = [unit.name for unit in scenario.unit]
    gates = [
        {"name": "top", "type": "or", "inputs": ["vote"]},
        {"name": "vote", "type": "atleast", "count": fatal, "inputs": inputs},
    ]
    found = values(scenario)
    assert values(LoadSharing(**data | {"top": "top", "gate": gates})) == close(found)
    shares = [value for name, value in found.items() if name.startswith("cut_set")]
    assert sum(shares) == close(found["unreliability"])


@given(systems())
def test_cut_sets_match_brute_force(scenario):
    counts = {unit.name: unit.count for unit in scenario.unit}
    gates = {gate.name: gate for gate in scenario.gate}

    def failed(name, down):
        if name in counts:
            return down[name]
        gate = gates[name]
        every = sum(counts.get(below, 1) for below in gate.inputs)
        least = {"and": every, "or": 1, "atleast": gate.count}[gate.type]
        return sum(failed(below, down) for below in gate.inputs) >= least

    def fails(down):
        if scenario.needed:
            return sum(counts.values()) - down.total() < scenario.needed
        return failed(scenario.top, down)

    every = itertools.product(*(range(count + 1) for count in counts.values()))
    fatal = list(filter(fails, (Counter(dict(zip(counts, ks, strict=True))) for ks in every)))
    minimal = {tuple(down.values()) for down in fatal if not any(other < down for other in fatal)}
    assert sorted(FaultTree(structure_of(scenario)).minimal_cut_sets()) == sorted(minimal)


@pytest.mark.parametrize(
    ("kinds", "units"), [(["or"], 3), (["and", "or"], 3), (["or"], None), (["and"], None)]
)
def test_cut_sets_take_work_in_proportion_to_a_chain_of_gates(kinds, units):
    chains = (gate_chain(gates, kinds, units or gates + 1) for gates in (20, 80))
    short, long = (FaultTree(structure_of(chain)) for chain in chains)
    assert calls_in(long.minimal_cut_sets) < 5 * calls_in(short.minimal_cut_sets)


@pytest.mark.parametrize(("gates", "units"), [(9999, 3), (300, 301)])
def test_a_long_chain_of_or_gates_is_a_series_system(gates, units):
    found = values(gate_chain(gates, ["or"], units), tables=False)
    assert found["mttf"] == close(1 / units)
    assert found["cut_set[u2]"] == close(-math.expm1(-0.001 * units) / units)


def rescaled(scenario, factor):
    data = scenario.to_dict()
    for time in (unit.get(key, {}) for unit in data["unit"] for key in ("life", "repair")):
        time |= {key: time[key] * factor for key in time.keys() & {"scale", "mean", "median"}}
    return LoadSharing(**data | {"horizon": scenario.horizon * factor})


@given(systems(), st.sampled_from([1e-6, 3600]))
def test_the_unit_of_time_changes_nothing(scenario, factor):
    found = values(scenario)
    assert values(rescaled(scenario, factor)) == close(found | {"mttf": found["mttf"] * factor})


def test_the_unit_of_time_changes_no_fit():
    scenario = relicheck.load("pump-station")
    found = values(scenario)
    assert values(rescaled(scenario, 3600)) == close(found | {"mttf": found["mttf"] * 3600})


def test_several_cut_sets_can_be_down_at_once():
    units = [{"name": name, "life": exponential(1)} for name in "ABC"]
    gates = [
        {"name": "either", "type": "or", "inputs": ["A", "B"]},
        {"name": "top", "type": "and", "inputs": ["either", "C"]},
    ]
    found = values(LoadSharing(horizon=100, top="top", gate=gates, unit=units))
    # A is still up at the end only if it is the last of the three to fail.
    assert found["cut_set[A,C]"] == found["cut_set[B,C]"] == close(2 / 3)


def test_mttf_is_infinite_where_a_spare_never_ages():
    units = [{"name": name, "life": exponential(1)} for name in "AB"]
    loads = [{"down": ["A"], "speed": {"B": 0}}]
    solution = solve(LoadSharing(horizon=100, needed=1, unit=units, load=loads), Request())
    assert solution.measures["mttf"].value == math.inf
    assert solution.measures["unreliability"].value == close(0.5)
    assert "with A down" in solution.notes[0]


@pytest.mark.parametrize(("horizon", "failed"), [(5999, 0), (6000, 1)])
def test_equal_fixed_lives_end_together_and_count_at_the_horizon(horizon, failed):
    scenario = relicheck.load("generators", set={"unit.*.life": fixed(6000), "horizon": horizon})
    found = values(scenario)
    assert found.pop("mttf") == 6000
    assert list(found.values()) == [failed] * 4


@pytest.mark.parametrize(("life", "mttf"), [(10.25, 10.25), (12.5, 120.5)])
def test_fixed_times_are_followed_exactly(life, mttf):
    # A is down from 10 to 11 in every 11. B's failures drift against that until they meet.
    lives = {"A": 10, "B": life}
    units = [{"name": name, "life": fixed(lives[name]), "repair": fixed(1)} for name in lives]
    assert values(LoadSharing(horizon=12, needed=1, unit=units))["mttf"] == mttf


def test_a_tie_among_random_times_is_not_claimed_to_converge():
    repaired = {"name": "B", "life": exponential(1), "repair": exponential(1)}
    units = [{"name": "A", "life": fixed(1)}, repaired]
    request = Request(accuracy=0.3, measures=frozenset({"unreliability"}))
    solution = solve(LoadSharing(horizon=1, needed=1, unit=units), request)
    value, error = solution.measures["unreliability"]
    assert not solution.converged
    assert abs(value + math.expm1(-2) / 2) <= error
    assert "same instant" in solution.notes[0]


def test_curves_are_the_answers_at_earlier_horizons():
    scenario = relicheck.load("generators")
    tables = solve(scenario, Request()).tables
    middle = dict(tables["curves"][len(tables["curves"]) // 2])
    earlier = values(scenario.changed({"horizon": middle.pop("time")}))
    assert middle == close({name: earlier[name] for name in middle}, rel=2e-4)
    assert [row["units"] for row in tables["cut_sets"]] == [
        ["G1", "G3"],
        ["G1", "G2"],
        ["G2", "G3"],
    ]
    life = tables["phases"][0]
    assert life["fitted"] == pytest.approx(life["true"], abs=1e-4)


def test_only_what_is_asked_for_is_solved():
    scenario = relicheck.load("generators")
    alone = solve(scenario, Request(measures=frozenset({"mttf"}), tables=False))
    assert alone.measures == {"mttf": solve(scenario, Request()).measures["mttf"]}
    assert not alone.tables


@pytest.mark.parametrize(
    ("life", "units", "needed", "size"),
    [
        (exponential(1), 40, 20, "618,679,078,298 states"),
        (erlang(6, 1), 12, 12, "2,176,782,336 states"),
        (WEIBULL, 30, 29, "17,179,869,184 states"),
    ],
)
def test_a_chain_too_large_is_refused_with_its_size(life, units, needed, size):
    unlike = [{"name": f"U{k}", "life": life, "repair": exponential(1)} for k in range(units)]
    scenario = LoadSharing(horizon=1, needed=needed, unit=unlike)
    method = "published" if life["dist"] == "gamma" else "precise"
    with pytest.raises(relicheck.InputError, match=f"{size}.*relicheck simulate.*--claim"):
        solve(scenario, Request(method))


@pytest.mark.parametrize(
    "change", [{"unit.G2.life.shape": 0.001}, {"sharing_exponent": 5000}], ids=str
)
def test_numbers_beyond_floating_point_are_bad_input(change):
    with pytest.raises(relicheck.InputError, match=r"G2|sharing_exponent"):
        solve(relicheck.load("generators", set=change), Request())
