import pytest
from hypothesis import given
from hypothesis import strategies as st

import relicheck
from relicheck import InputError
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.distributions import Exponential, Fixed
from relicheck.scenarios.overrides import join_key, override, parse_assignments, split_key


def loaded(name, *assignments):
    return relicheck.load(name, set=parse_assignments(assignments))


def test_values_are_toml_and_plain_words_need_no_quotes():
    texts = ["a=1e3", "b = [7, 20]", 'c={dist="fixed", value=5}', "d=two words", '"e=f".g=true']
    assert parse_assignments(texts) == {
        "a": 1000,
        "b": [7, 20],
        "c": {"dist": "fixed", "value": 5},
        "d": "two words",
        '"e=f".g': True,
    }


def test_entries_go_by_name_by_number_or_all_at_once_and_later_changes_win():
    scenario = loaded(
        "generators",
        "unit.G2.life.shape=9",
        "unit.*.life.shape=2",
        "unit.G2.life.shape=3",
        "load.2.speed.G1=8",
    )
    assert [unit.life.shape for unit in scenario.unit] == [2, 3, 2]
    assert scenario.load[1].speed == {"G1": 8, "G3": 5}


def test_missing_tables_are_created_and_the_callers_data_is_left_alone():
    data = {"a": {"b": 1}}
    assert override(Scenario, data, {"a.c.d": 2}, "set") == {"a": {"b": 1, "c": {"d": 2}}}
    assert data == {"a": {"b": 1}}


def test_a_law_used_twice_in_a_dict_is_changed_only_where_the_key_points():
    life = {"dist": "fixed", "value": 1}
    units = [{"name": name, "life": life} for name in "AB"]
    data = {"model": "load-sharing", "horizon": 1, "needed": 1, "unit": units}
    scenario = relicheck.load(data, set={"unit.A.life.value": 2})
    assert [unit.life.value for unit in scenario.unit] == [2, 1]


def test_mean_replaces_rate():
    assert loaded("generators", "unit.G1.repair.mean=5").unit[0].repair == Exponential(mean=5)


def test_a_loaded_scenario_takes_changes_and_law_objects():
    scenario = relicheck.load("generators")
    change = {"unit.G1.life": Fixed(value=3)}
    assert relicheck.load(scenario, set=change) == scenario.changed(change) != scenario


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("horizon", "must be KEY=VALUE"),
        ("horizon=[1,", "is not TOML"),
        ("unit.G4.count=2", 'no entry is called "G4"'),
        ("horizon.low=2", "is a plain value"),
        ("reality.*.x=1", "nothing for \\* to match"),
        ("a." * 2000 + "a=1", "not a dotted key"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_assignment_is_explained(assignment, words):
    with pytest.raises(InputError, match=words):
        loaded("generators", assignment)


@given(st.lists(st.text("ab .=я'", min_size=1, max_size=6), min_size=1, max_size=4))
def test_a_joined_key_splits_into_its_parts(parts):
    assert split_key(join_key(parts)) == parts
