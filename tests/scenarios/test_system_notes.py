"""A valid file that may well mean something else gets a note in every result."""

import pytest
from support.system_samples import system

import relicheck

PUMP = {"mttf": 1000, "mttr": 10}
EITHER = {"top": "top", "gate": [{"name": "top", "type": "or", "inputs": ["A", "B"]}]}


@pytest.mark.parametrize(
    ("first", "keys", "words"),
    [
        (PUMP | {"count": 6, "running": 4}, {}, '"A" (1 of 6)'),
        (PUMP | {"count": 2}, {}, '"A" (1 of 2)'),
        (PUMP | {"count": 2}, EITHER, 'fires an OR gate: "A"'),
        (PUMP | {"count": 3, "running": 1, "needed": 2}, {}, '`running` in "A"'),
        (PUMP | {"running": 1, "test": {"interval": 50}}, {}, 'none waits in "A"'),
        ({"mttf": 1000}, {}, 'failed for good in the long run: "A"'),
        ({"mttf": 2e-6, "mttr": 10}, {}, "mttf is its inverse"),
        (
            PUMP | {"test": {"interval": 50}},
            {"horizon": 101, "measures": ["point_unavailability"]},
            "--measure mean_unavailability",
        ),
    ],
)
def test_a_doubtful_reading_is_said(first, keys, words):
    scenario = system(first, PUMP, **keys)
    [note] = scenario.own_notes()
    assert words in note
    assert note in relicheck.solve(scenario).notes


@pytest.mark.parametrize(
    ("first", "keys"),
    [
        (PUMP | {"count": 2, "running": 1}, {}),
        (PUMP | {"count": 3, "needed": 1}, EITHER),
        (PUMP | {"count": 2, "capacity": 50}, {"demand": 100}),
        (PUMP | {"count": 2}, {"needed": 2}),
    ],
)
def test_a_plain_one_is_not(first, keys):
    assert system(first, PUMP, **keys).own_notes() == ()


@pytest.mark.parametrize("study", [relicheck.solve, relicheck.estimate])
@pytest.mark.parametrize(("name", "lack"), [("unreliability", "a horizon"), ("output", "a demand")])
def test_a_measure_without_a_meaning_says_what_it_takes(study, name, lack):
    with pytest.raises(relicheck.InputError, match=f"takes {lack}"):
        study(system(PUMP), measures=name)


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("test_interval", 'did you mean "test.interval"'),
        ("horizon", "move it above"),
        ("failure_rate", '"mttf"'),
    ],
)
def test_an_unknown_key_of_a_unit_gets_the_right_remedy(key, words):
    with pytest.raises(relicheck.InputError, match=words):
        system(PUMP | {key: 5})


def listed(folder, headings):
    (folder / "units.csv").write_text(f"name,{headings}\npump,3,1000,10,50\n", encoding="utf-8")
    return relicheck.load({"model": "system", "time_unit": "h", "unit": folder / "units.csv"})


def test_a_list_may_have_the_usual_headings(tmp_path):
    usual = listed(tmp_path, "Qty,MTTF (h),MTTR [hours],Test interval (h)")
    assert usual == listed(tmp_path, "count,mttf,mttr,test.interval")


@pytest.mark.parametrize("last", ["Test interval (months)", "beta (%)"])
def test_a_column_in_another_unit_is_neither_taken_nor_left_out(tmp_path, last):
    with pytest.raises(relicheck.InputError, match="nothing is converted"):
        listed(tmp_path, f"count,mttf,mttr,{last}")
