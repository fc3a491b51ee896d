"""Whatever is done to a valid file, the outcome is a result or an input error."""

import contextlib
import io
import json
import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relicheck
from relicheck import InputError
from relicheck.scenarios.reading import files

WORDS = ["", "*", "G1", "weibull", "dist", "name", "records", "table", "set", "life", "a.b", "\0"]
KEYS = st.sampled_from([*WORDS, "uncertain", "fitted", "policy", "reality", "unit", "keys"])
NUMBERS = st.sampled_from([0, 1, 2, -1, 0.5, 1e-300, 1e308, 10**30, 10**400, math.nan, math.inf])
VALUES = st.recursive(
    st.none() | st.booleans() | NUMBERS | st.sampled_from(WORDS) | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)
PIECES = st.binary(max_size=3) | st.sampled_from(
    [*(piece.encode() for piece in ',;"\n\r\t.-09e/:=[{ я'), b"1e99", b"1e-99", b"nan", b"\xff\xfe"]
)
RECORDS = [
    "kind,time,failed,count\na,54,1,1\na,187.5,1,2\nb,216,1,1\na,500,0,10\n",
    "kind;start;end\na;13.01.2020;2021-02-03 10:00\na;1 Feb 2020;04.05.2022\nb;1.1.20;3.1.20",
    "kind,last_ok,found_failed\na,,10\na,10,20\na,25,40\nb,40,\n",
]
UNITS = (
    "name,life.dist,life.mean,count\nG1,exponential,5,1\nG2,exponential,6,\nG3,exponential,7.5,2\n"
)


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@st.composite
def scenarios(draw):
    data = relicheck.load(draw(st.sampled_from([*files.examples()]))).to_dict()
    for _ in range(draw(st.integers(1, 3))):
        holder, key = draw(st.sampled_from([*places(data)]))
        change = draw(st.sampled_from(["replace", "remove", "add", "copy"]))
        if change == "remove":
            del holder[key]
        elif change == "copy":
            other, other_key = draw(st.sampled_from([*places(data)]))
            holder[key] = json.loads(json.dumps(other[other_key]))
        else:
            holder[draw(KEYS) if change == "add" and isinstance(holder, dict) else key] = draw(
                VALUES
            )
    return data


@st.composite
def damaged(draw, originals):
    content = draw(st.sampled_from(originals))
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.sampled_from(range(len(content))))
        content[start : start + draw(st.integers(0, 3))] = draw(PIECES)
    return bytes(content)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("mutations") / "file"


def as_workbook(text):
    buffer = io.BytesIO()
    pd.read_csv(io.StringIO(text)).to_excel(buffer, index=False)
    return buffer.getvalue()


def check_loading(source, changes=None):
    try:
        scenario = relicheck.load(source, set=changes)
    except InputError:
        return
    assert relicheck.load(json.loads(json.dumps(scenario.to_dict(), allow_nan=False))) == scenario


@settings(max_examples=150)
@given(scenarios())
def test_changed_data(data):
    check_loading(data)


@st.composite
def extreme_scenarios(draw):
    name = draw(st.sampled_from(["ore-mill", "pipeline", "graded-machine", "generators"]))
    data = relicheck.load(name).to_dict()
    numbers = [(holder, key) for holder, key in places(data) if isinstance(holder[key], float)]
    holder, key = draw(st.sampled_from(numbers))
    holder[key] = draw(st.sampled_from([0, 1e-300, 1e-30, 1e-6, 0.5, 1e6, 1e30, 1e100]))
    return data


@given(extreme_scenarios())
def test_solving_with_an_extreme_number(data):
    with contextlib.suppress(InputError):
        result = relicheck.solve(data)
        assert repr(result)
        assert json.dumps(result.to_dict(), allow_nan=False)


@settings(max_examples=100)
@given(st.dictionaries(st.lists(KEYS, min_size=1, max_size=4).map(".".join), VALUES, max_size=2))
def test_any_changes(changes):
    check_loading("generators", changes)


@settings(max_examples=100)
@given(damaged([*files.examples().values(), json.dumps(relicheck.load("pipeline").to_dict())]))
def test_damaged_scenario_files(file, content):
    file.write_bytes(content)
    check_loading(file)


@settings(max_examples=100)
@given(damaged([UNITS]))
def test_damaged_lists(file, content):
    file.write_bytes(content)
    check_loading("generators", {"unit": file})


@pytest.mark.slow
@settings(max_examples=100)
@given(damaged([*RECORDS, as_workbook(RECORDS[0])]), st.sampled_from([None, "kind"]))
def test_damaged_records(file, content, by):
    file.write_bytes(content)
    with contextlib.suppress(InputError):
        fit = relicheck.fit(file, by=by)
        assert repr(fit)
        assert json.dumps(fit.to_dict(), allow_nan=False)
        assert all(part.law or part.notes for part in fit.groups.values() or [fit])
