"""Tables as CSV and xlsx files, in which a user's text is never taken for a formula."""

import io
import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from relicheck.scenarios.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
MAX_SHEET_ROWS = 1_048_576  # Excel's limit
MAX_SHEET_NAME = 31  # Excel's limit, in characters


def frame_as_csv(frame: "pd.DataFrame") -> str:
    """Text that is not ASCII gets a byte-order mark, without which Excel assumes a code page."""
    table = _flattened(frame).map(_escape_formula).rename(columns=_escape_formula)
    text = str(table.to_csv(index=False, lineterminator="\r\n"))
    return text if text.isascii() else "\ufeff" + text


def frames_as_xlsx(frames: Mapping[str, "pd.DataFrame"]) -> bytes:
    """A workbook with one sheet for each table."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, frame in frames.items():
        if len(frame) >= MAX_SHEET_ROWS:
            raise InputError(f"{name} has more rows than a sheet can hold: save as .csv or .json")
        _fill(book.create_sheet(_sheet_name(name, book.sheetnames)), _flattened(frame))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def worksheets(main: "pd.DataFrame", data: Mapping[str, Any]) -> dict[str, "pd.DataFrame"]:
    """A result's main table, then the decision, the tables and the notes that its JSON has."""
    import pandas as pd

    sheets = {"result": main}
    if data.get("decision"):
        pairs = list(_dotted_items(data["decision"], ""))
        sheets["decision"] = pd.DataFrame(pairs, columns=["key", "value"], dtype=object)
    sheets |= {name: pd.DataFrame(rows) for name, rows in data.get("tables", {}).items() if rows}
    if data.get("notes"):
        sheets["notes"] = pd.DataFrame({"note": data["notes"]})
    return sheets


def _dotted_items(node: object, key: str) -> Iterator[tuple[str, object]]:
    """Each value of nested data, with its dotted key."""
    if isinstance(node, Mapping):
        for name, value in node.items():
            yield from _dotted_items(value, f"{key}.{name}" if key else name)
    else:
        yield key, node


def _flattened(frame: "pd.DataFrame") -> "pd.DataFrame":
    """With a named index as columns, and with lists and tables in cells as text."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    return frame.astype(object).map(
        lambda v: json.dumps(v, ensure_ascii=False) if isinstance(v, list | tuple | dict) else v
    )


def _escape_formula(value: object) -> object:
    """CSV has no types, so an apostrophe is what keeps a spreadsheet from running text."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _sheet_name(name: str, taken: list[str]) -> str:
    name = re.sub(r"[\\/*?:\[\]']", " ", _NOT_XML.sub(" ", name)).strip() or "table"
    if len(name) > MAX_SHEET_NAME or name.lower() in map(str.lower, taken):
        return f"{name[: MAX_SHEET_NAME - 6]} {len(taken) + 1}"
    return name


def _fill(sheet: Any, frame: "pd.DataFrame") -> None:
    from openpyxl.styles import Font

    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    for row, values in enumerate([map(str, frame.columns), *cells], start=1):
        for column, value in enumerate(values, start=1):
            if isinstance(value, float) and math.isinf(value):
                value = str(value)
            if isinstance(value, str):
                # openpyxl takes text that starts with = for a formula, unless it is told otherwise.
                sheet.cell(row, column, _NOT_XML.sub("\ufffd", value)).data_type = "s"
            elif value is not None:
                sheet.cell(row, column, value)
    for top in sheet.iter_cols(max_row=50):
        top[0].font = Font(bold=True)
        width = max(len(str(cell.value or "")) for cell in top)
        sheet.column_dimensions[top[0].column_letter].width = min(width + 2, 60)
    sheet.freeze_panes = "A2"
