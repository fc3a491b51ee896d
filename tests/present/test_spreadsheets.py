import csv

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import relicheck
from relicheck.cli import app
from relicheck.present.spreadsheets import frames_as_xlsx

NAMES = ["=1+1", "@Насос", "#N/A"]


@pytest.fixture(scope="module")
def fit():
    return relicheck.fit(pd.DataFrame({"kind": NAMES, "time": 2.5}), by="kind")


def test_csv_has_a_byte_order_mark_for_excel_and_no_formulas(fit, tmp_path):
    fit.save(tmp_path / "fit.CSV")
    text = (tmp_path / "fit.CSV").read_text(encoding="utf-8")
    assert text.startswith("\ufeffgroup,")
    rows = list(csv.DictReader(text[1:].splitlines()))
    assert [row["group"] for row in rows] == ["'=1+1", "'@Насос", "#N/A"]
    assert float(rows[0]["estimate"]) == fit.groups["=1+1"].law.mean


def test_in_a_workbook_names_are_text_and_numbers_are_numbers(fit, tmp_path):
    fit.save(tmp_path / "fit.xlsx")
    columns = {
        top.value: rest
        for top, *rest in openpyxl.load_workbook(tmp_path / "fit.xlsx").active.columns
    }
    assert [(cell.value, cell.data_type) for cell in columns["group"]] == [(n, "s") for n in NAMES]
    assert columns["estimate"][0].value == pytest.approx(2.5)


def test_a_workbook_has_the_measures_the_decision_and_every_table(tmp_path):
    result = relicheck.optimize("ore-mill")
    result.save(tmp_path / "mill.xlsx")
    sheets = pd.read_excel(tmp_path / "mill.xlsx", sheet_name=None, index_col=0)
    assert {"result", "decision", *result.tables} <= sheets.keys()
    output = result.measures["output"].analytic
    assert sheets["result"].loc["output", "analytic"] == pytest.approx(output)
    for name, units in result.decision["units"].items():
        assert sheets["decision"].loc[f"units.{name}", "value"] == units


def test_what_a_workbook_cannot_hold_is_replaced(tmp_path):
    frame = pd.DataFrame({"=a": ["bell\a", float("inf"), ["x", 1]]})
    (tmp_path / "odd.xlsx").write_bytes(frames_as_xlsx({"a[b]" * 9: frame, "A[b]" * 9: frame}))
    first, second = openpyxl.load_workbook(tmp_path / "odd.xlsx")
    assert [cell.value for cell in second["A"]] == ["=a", "bell\ufffd", "inf", '["x", 1]']
    assert len(first.title) <= 31


def test_a_bad_suffix_is_refused_before_the_work(tmp_path):
    done = CliRunner().invoke(app, ["solve", "no-such-file", "-o", str(tmp_path / "out.txt")])
    assert done.exit_code == 2
    assert "out.txt: the name must end in one of .json, .csv, .xlsx" in done.stderr


def test_a_failed_write_leaves_the_old_file_and_nothing_else(fit, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.xlsx").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(relicheck.InputError, match="No space left"):
        fit.save(tmp_path / "fit.xlsx")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
