"""Scenarios that take their lists from tables and their laws from records."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import relicheck
from relicheck import InputError
from relicheck.scenarios.distributions import Weibull

PLANT = """
model = "load-sharing"
time_unit = "h"
horizon = 100
needed = 1
unit = "data/units.csv"
"""
UNITS = """name,life.dist,life.records,life.scale,life.shape,count
A,weibull,data/log.csv,,,
B,weibull,data/log.csv,,,2
007,weibull,,1200.5,1.5,
"""


@pytest.fixture
def plant(tmp_path, cases):
    (tmp_path / "data").mkdir()
    shutil.copy(cases / "life-test.csv", tmp_path / "data/log.csv")
    (tmp_path / "data/units.csv").write_text(UNITS)
    (tmp_path / "data/short.csv").write_text("kind,time\na,1\na,2\na,4\nb,9")
    (tmp_path / "plant.toml").write_text(PLANT)
    return tmp_path / "plant.toml"


def with_table(plant, content, changes=None):
    (plant.parent / "data/units.csv").write_bytes(content)
    return relicheck.load(plant, set=changes)


def test_rows_become_entries_and_records_become_plain_laws(plant):
    scenario = relicheck.load(plant)
    fit = relicheck.fit(plant.parent / "data/log.csv", dist="weibull")
    assert [(unit.name, unit.life, unit.count) for unit in scenario.unit] == [
        ("A", fit.law, 1),
        ("B", fit.law, 2),
        ("007", Weibull(scale=1200.5, shape=1.5), 1),
    ]
    (shared,) = scenario.fitted
    assert shared.keys == ("unit.A.life", "unit.B.life")
    assert (shared.records, shared.units, shared.failures) == ("data/log.csv", 20, 10)
    assert shared.covariance == fit.candidates[0].covariance


def test_the_resolved_scenario_needs_no_other_file(plant):
    scenario = relicheck.load(plant)
    shutil.rmtree(plant.parent / "data")
    plant.write_text(json.dumps(scenario.to_dict()))
    assert relicheck.load(plant) == scenario


@pytest.mark.parametrize(
    "content",
    [
        UNITS.replace(",", ";").replace("1200.5", "1.200,5").replace("1.5", "1,5").encode("utf-16"),
        UNITS.replace("name,life.dist", "Name , LIFE.Dist").replace("weibull", "Weibull").encode(),
        ("Equipment list\n\n" + UNITS.replace("data/", "data\\")).encode(),
        UNITS.replace("\n", ",supplier\r\n").encode(),
    ],
    ids=["German", "letter case", "title and Windows paths", "another column"],
)
def test_a_variant_of_the_table_gives_the_same_units(plant, content):
    clean = relicheck.load(plant)
    assert with_table(plant, content).unit == clean.unit


@pytest.mark.parametrize(("name", "key"), [("ore-mill", "element"), ("pipeline", "object")])
def test_an_examples_list_may_come_from_a_workbook(name, key, tmp_path):
    scenario = relicheck.load(name)
    pd.json_normalize(scenario.to_dict()[key]).drop(columns="option", errors="ignore").to_excel(
        tmp_path / "list.xlsx", index=False
    )
    assert relicheck.load(name, set={key: tmp_path / "list.xlsx"}) == scenario


def test_makes_and_resources_keep_their_names(tmp_path):
    (tmp_path / "e.csv").write_text("name,option.Big.unavailability,option.Big.uses.kW\na,5%,3")
    data = {"model": "redundancy", "full_output": 1, "element": str(tmp_path / "e.csv")}
    (make,) = relicheck.load(data).element[0].option
    assert (make.name, make.unavailability, make.uses) == ("Big", 0.05, {"kW": 3})


def test_set_reaches_the_rows_the_path_and_the_reading_options(plant):
    (plant.parent / "other.csv").write_text("Tag;life.dist;life.mean\nC;exponential;1,234")
    changes = {"unit.table": "other.csv", "unit.columns.name": "Tag"}
    with pytest.raises(InputError, match='decimal = "comma" beside'):
        relicheck.load(plant, set=changes)
    changes |= {"unit.decimal": "comma", "unit.C.count": 4}
    (unit,) = relicheck.load(plant, set=changes).unit
    assert (unit.name, unit.life.mean, unit.count) == ("C", 1.234, 4)


def test_set_can_change_records_or_give_a_written_law_some(plant):
    short = relicheck.fit(plant.parent / "data/short.csv", dist="weibull").law
    changes = {f"unit.{name}.life.records": "data/short.csv" for name in ("A", "007")}
    scenario = relicheck.load(plant, set=changes)
    assert scenario.unit[0].life == scenario.unit[2].life == short
    assert [fit.keys for fit in scenario.fitted] == [
        ("unit.A.life", "unit.007.life"),
        ("unit.B.life",),
    ]


def test_a_parameter_beside_records_is_held_and_the_other_is_fitted(plant):
    scenario = relicheck.load(plant, set={"unit.A.life.shape": 1})
    assert scenario.unit[0].life.scale == pytest.approx(7771 / 10)  # working time over failures
    assert scenario.fitted[0].parameters == ("scale",)
    both = relicheck.load(plant, set={"unit.*.life.shape": 1, "unit.*.life.scale": 5})
    assert (both.unit[0].life, both.fitted) == (Weibull(scale=5, shape=1), ())


def test_a_law_that_is_changed_after_the_fit_loses_its_uncertainty(plant):
    changed = relicheck.load(plant).changed({"unit.A.life.shape": 1})
    assert changed.fitted[0].keys == ("unit.B.life",)
    assert changed.changed({"unit.B.life.scale": 1}).fitted == ()


def test_a_law_may_take_one_group(plant):
    law = {"records": "data/short.csv", "by": "kind", "group": "A", "dist": "exponential"}
    scenario = relicheck.load(plant, set={"unit.A.life": law})
    assert scenario.unit[0].life.mean == pytest.approx(7 / 3)


@pytest.mark.parametrize("log", ["start,end\n2025-01-01,2025-01-03", "time (days)\n2"])
def test_ages_with_a_known_unit_come_in_the_scenarios(plant, log):
    (plant.parent / "data/log.csv").write_text(log)
    scenario = relicheck.load(plant, set={"unit.*.life.shape": 1})
    assert scenario.unit[0].life.scale == pytest.approx(48)


@pytest.mark.parametrize(
    ("log", "changes", "words"),
    [
        ("time,failed\n900,0", {}, "no law can be fitted.* mean life is at least 300"),
        ("time\n1\nx", {}, r'log\.csv: line 3: time is "x"'),
        ("start,end\n2025-01-01,2025-01-03", {"time_unit": None}, 'time_unit = "h"'),
        ("time\n1", {"unit.A.life.time_unit": "d"}, 'the scenario\'s is "h"'),
        ("time\n1", {"unit.A.life.records": "none.csv"}, "no such file"),
        ("time\n1", {"unit.A.life.dist": "beta"}, 'dist is "beta", but must be'),
        ("time\n1", {"unit.A.life.sigma": 1}, "a law that has it"),
        ("time\n1", {"unit.A.life.by": "kind"}, "group is missing"),
    ],
)
def test_bad_records_are_explained_with_their_law(plant, log, changes, words):
    (plant.parent / "data/log.csv").write_text(log)
    with pytest.raises(InputError, match=rf"plant\.toml: unit\.A\.life: .*{words}"):
        relicheck.load(plant, set=changes)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"name,cont\nA,2", 'did you mean "count"'),
        (b"name,count\nA,1\n,2", "line 3: name is empty"),
        (b"name,count\nA,two", 'line 2: count is "two"'),
        (b"name,life,life.mean\nA,1,2", "another column gives that key"),
        (b"name,life.dist,life.men\nA,exponential,2", 'did you mean "mean"'),
        (b"name\n" + b"A\n" * 10_001, "the limit is 10,000"),
    ],
    ids=lambda value: str(value[:25]),
)
def test_a_bad_list_is_explained(plant, content, words):
    with pytest.raises(InputError, match=words):
        with_table(plant, content)


def test_a_plain_scenario_imports_no_fitting_and_no_pandas():
    code = "import sys, relicheck; relicheck.load('generators'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"pandas", "openpyxl", "relicheck.fitting"} & set(done.stdout.split())
