"""Numbers as people write them: 1,234.5 or 1.234,5 or 1 234,5.

A cell such as 1,234 has two readings. Other cells of the table may show which mark is the decimal
one; if none does, the user is asked.
"""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

from relicheck.scenarios.command_context import remark
from relicheck.scenarios.reading.sources import DecimalMark
from relicheck.scenarios.reading.tables import Cell, Table
from relicheck.scenarios.words import trimmed

Readings = dict[DecimalMark, float]


def _pattern(point: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    digits = rf"(?=[{point}]?\d)((?:{thousands}|\d*))(?:[{point}](\d*))?"
    return re.compile(rf"([-+]?){digits}([eE][-+]?\d+)? ?(%?)", re.ASCII)


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _pattern(".", ","),
    "comma": _pattern(",", r"\."),
}
_NOT_PLAIN = {"point": re.compile(r"[^-+\d.eE \n]"), "comma": re.compile(r"[^-+\d,eE \n]")}


def numbers(table: Table, columns: Iterable[str]) -> dict[str, list[float]]:
    """These columns as finite numbers, with NaN for an empty cell."""
    columns = list(columns)
    mark = table.reading.decimal or _decimal_mark(table, columns)
    return {column: _column(table, column, mark) for column in columns}


def readings(cell: Cell) -> Readings:
    """What the cell would be under each decimal mark that makes it a number."""
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        found = dict.fromkeys(_PATTERNS, float(Decimal(cell) if isinstance(cell, int) else cell))
    elif not isinstance(cell, str):
        return {}
    elif not (typed := unicodedata.normalize("NFKC", _no_powers(trimmed(cell)))):
        return dict.fromkeys(_PATTERNS, math.nan)
    else:
        matches = {mark: pattern.fullmatch(typed) for mark, pattern in _PATTERNS.items()}
        found = {mark: _value(match) for mark, match in matches.items() if match}
    return {mark: value for mark, value in found.items() if math.isfinite(value)}


def _no_powers(typed: str) -> str:
    """NFKC turns wide digits and narrow spaces into plain ones, but would read 10³ as 103."""
    return re.sub("[²³¹⁰-₉]", "^", typed).replace("−", "-")


def _value(match: re.Match[str]) -> float:
    sign, whole, fraction, exponent, percent = match.groups("")
    value = float(f"{sign}0{re.sub(r'[^0-9]', '', whole)}.{fraction}{exponent}")
    return value / 100 if percent else value


def _decimal_mark(table: Table, columns: list[str]) -> DecimalMark | None:
    """The mark that the first telling cell shows. A cell that contradicts it is refused later."""
    doubt: tuple[str, str, Readings] | None = None
    for column in columns:
        for cell in table.columns[column]:
            if isinstance(cell, str) and ("." in cell or "," in cell):
                found = readings(cell)
                if len(found) == 1:
                    return next(iter(found))
                if found and (not doubt or ("," in cell and "," not in doubt[1])):
                    doubt = column, cell, found
    if not doubt:
        return None
    column, cell, found = doubt
    # Where commas part the cells, or there is one column, 1.234 is what any program would write.
    if "," not in cell and table.separator in (",", ""):
        if not table.separator:
            other = table.origin.option("decimal", "comma")
            remark(
                f"{table.origin}: read {cell.strip()} with a decimal point. If not, give {other}."
            )
        return "point"
    choice = table.origin.option("decimal", "point", "comma")
    both = f"{found['point']:.12g} with a decimal point and {found['comma']:.12g} with a comma"
    raise table.refuse(column, cell, f"which is {both}: give {choice}")


def _column(table: Table, column: str, mark: DecimalMark | None) -> list[float]:
    cells = table.columns[column]
    if plain := _plain(cells, mark or "point"):
        return plain
    values = {}
    for cell in dict.fromkeys(cells):
        found = readings(cell)
        if not found:
            raise table.refuse(column, cell, "but must be a finite number")
        if mark and mark not in found:
            rule = f"but the table's decimal mark is the {mark}: write all numbers alike"
            raise table.refuse(column, cell, rule)
        values[cell] = found[mark or "point"]
    return [values[cell] for cell in cells]


def _plain(cells: list[Cell], mark: DecimalMark) -> list[float] | None:
    """The quick way, for a long column of text with nothing but bare numbers in it."""
    with contextlib.suppress(TypeError, ValueError):
        joined = "\n".join(cells)  # type: ignore[arg-type]
        if not _NOT_PLAIN[mark].search(joined):
            values = [float(c) if c else math.nan for c in joined.replace(",", ".").split("\n")]
            if len(values) == len(cells) and not any(map(math.isinf, values)):
                return values
    return None
