"""The rows of an xlsx workbook's sheets."""

import functools
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from relicheck.scenarios import limits
from relicheck.scenarios.errors import InputError

Rows = Iterator[tuple[int, Sequence[object]]]
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NO_VALUE = re.compile(rb"(?:</(?:\w+:)?f>|<f [^<>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</(?:\w+:)?c>")


class Formula(str):
    """A formula saved without its value, which must not pass for an empty cell."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


@contextmanager
def sheets(data: bytes, origin: str) -> Iterator[dict[str, Callable[[], Rows]]]:
    """For each sheet by name, a function that starts reading its numbered rows."""
    from openpyxl import load_workbook

    def book(*, values: bool) -> Any:
        opened = load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
        return stack.enter_context(closing(opened))

    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # on styles that it cannot keep
        with _unless_damaged(origin):
            formulas = book(values=False) if _lacks_values(data, origin) else None
            found = {
                sheet.title: functools.partial(
                    _rows, sheet, formulas[sheet.title] if formulas else None, origin
                )
                for sheet in book(values=True).worksheets
            }
        yield dict(found)


def _lacks_values(data: bytes, origin: str) -> bool:
    """Whether any formula has no value. The sizes are checked before anything is unpacked."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more of a part than its declared size, so these can be trusted.
        if (size := sum(part.file_size for part in archive.infolist())) > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{origin}: the workbook unpacks to {size // limits.MEGABYTE:,} MB, but the limit "
                f"is {limits.MAX_UNPACKED_BYTES // limits.MEGABYTE} MB: save the one sheet as CSV"
            )
        parts = (name for name in archive.namelist() if "worksheets/" in name)
        return any(_NO_VALUE.search(archive.read(name)) for name in parts)


def _rows(sheet: Any, formulas: Any, origin: str) -> Rows:
    with _unless_damaged(origin):
        sheet.reset_dimensions()  # some programs declare too few rows, and the rest would be lost
        if formulas is None:
            rows = sheet.iter_rows(values_only=True)
        else:
            formulas.reset_dimensions()
            pairs = zip(sheet.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
            rows = (map(_value_or_formula, *pair) for pair in pairs)
        for number, row in enumerate(rows, start=1):
            yield number, ["" if cell is None else cell for cell in row]


def _value_or_formula(cell: Any, formula: object) -> object:
    if cell.value is None and cell.data_type != "str" and formula is not None:
        return Formula(formula)
    return cell.value


@contextmanager
def _unless_damaged(origin: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(
            f"{origin}: this is no xlsx workbook that can be read. It may be damaged, locked by "
            "a password, or in another format such as xls or ods: save it as xlsx or CSV"
        ) from error
