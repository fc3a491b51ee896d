import math
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relicheck
from relicheck.present.files import write_atomically
from relicheck.present.formatting import ends, listed, number, with_error
from relicheck.present.measures.junit import as_junit

HOSTILE = "[red]<b>=1+1\x1b[2J насос"


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (70454.38, 2.3, "70454 ± 3"),
        (0.09931055, 1.5e-6, "0.099311 ± 2e-6"),
        (137.03141, 7e-6, "137.0314"),
        (8.700916e14, 3e10, "8.7009e14 ± 3e10"),
        (1.138e-11, 0, "1.138e-11"),
        (0, 1e-9, "0 ± 1e-9"),
        (math.inf, 0, "infinite"),
    ],
)
def test_a_value_is_shown_down_to_its_error(value, error, text):
    assert with_error(value, error) == text


@given(st.floats(-1, 1), st.floats(1e-6, 1), st.integers(-30, 30))
def test_a_printed_interval_holds_the_real_one_and_little_more(start, width, exponent):
    low, high = start * 10.0**exponent, (start + width) * 10.0**exponent
    shown_low, shown_high = map(float, ends(low, high))
    slack = 1e-9 * (high - low)
    assert shown_low <= low + slack
    assert high - slack <= shown_high
    assert shown_high - shown_low <= 1.21 * (high - low)


def test_numbers_and_lists_read_naturally():
    assert [number(x, 3) for x in (70454.38, -0.0, 1.5e-7, None)] == ["70500", "0", "1.5e-7", "-"]
    assert listed(list("abcdef")) == "a, b, c and 3 more"


def test_a_long_table_keeps_the_totals_and_the_worst_rows():
    samples = {f"cost[{i}]": np.random.default_rng(i).normal(1, 0.01, 300) for i in range(200)}
    samples["cost"] = sum(samples.values())
    result = relicheck.verify_samples(
        dict.fromkeys(samples, 1) | {"cost": 200, "cost[150]": 2}, samples
    )
    lines = str(result).splitlines()
    assert [line.split()[0] for line in lines[2:4]] == ["cost", "cost[150]"]
    assert len(lines) < 30
    assert len(result.to_dict()["measures"]) == len(result.to_frame()) == 201


def test_names_stay_text_on_the_terminal_and_in_junit():
    result = relicheck.verify_samples({HOSTILE: 0.9}, [True, False] * 500)
    assert "[red]<b>=1+1\\x1b[2J насос" in str(result)
    case = ElementTree.fromstring(as_junit({"<a>": result}).encode()).find("testsuite/testcase")
    assert case.get("name") == "[red]<b>=1+1\\x1b[2J насос"
    assert case.find("failure").get("type") == "disagree"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "result.json").write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(relicheck.InputError, match="No space left"):
        write_atomically(path, "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("result.json", "old")
    ]
