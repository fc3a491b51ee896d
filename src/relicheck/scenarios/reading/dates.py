"""Dates as people write them: 2025-04-03, 03.04.2025, 4/3/25 2:30 PM or 3 Apr 2025.

03/04/2025 has two readings. Other dates of the table may leave only one order; if they do not, the
user is asked. A date becomes a number of seconds, on a clock without summer time.
"""

import contextlib
import functools
import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time

from relicheck.scenarios.reading import numerals
from relicheck.scenarios.reading.sources import DateOrder
from relicheck.scenarios.reading.tables import Cell, Table, is_blank
from relicheck.scenarios.words import folded

DAY = 86_400
# Day 0 of a spreadsheet's serial numbers.
_EPOCH = datetime(1899, 12, 30)
# How the names start in English, German, French, Spanish, Italian, Russian and Ukrainian.
_MONTHS = (
    "jan jän ene gen янв січ",
    "feb fév fev фев лют",
    "mar mär mrz мар бер",
    "apr avr abr апр кві",
    "may mai mag мая май тра",
    "jun juin giu июн чер",
    "jul juil lug июл лип",
    "aug aoû aou ago авг сер",
    "sep set сен вер",
    "oct okt ott окт жов",
    "nov ноя лис",
    "dec dez déc dic дек гру",
)
_FILLER = re.compile(r"st|nd|rd|th|of|de|г|р|[年月日년월일]|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_CLOCK = re.compile(
    r"[ ,tT]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?\s*$", re.IGNORECASE
)
_ORDERS: dict[DateOrder, tuple[int, int, int]] = {
    "day-first": (2, 1, 0),
    "month-first": (2, 0, 1),
    "year-first": (0, 1, 2),
}
# A date that is the same in every order, or what it is in each order that gives one.
Readings = float | dict[DateOrder, float]


def seconds(
    table: Table, columns: Iterable[str], given: DateOrder | None
) -> dict[str, list[float]]:
    """These columns as moments, with NaN for an empty cell."""
    read = {c: {cell: readings(cell) for cell in dict.fromkeys(table.columns[c])} for c in columns}
    order = _order(table, read, given)
    moments = {}
    for column, found in read.items():
        values = {cell: r if isinstance(r, float) else r[order] for cell, r in found.items()}
        moments[column] = [values[cell] for cell in table.columns[column]]
    return moments


def one_moment(typed: str, given: DateOrder | None) -> float | None:
    """A date that stands alone, unless it is none or could be several."""
    found = readings(typed)
    if isinstance(found, float):
        return None if math.isnan(found) else found
    if given in found:
        return found[given]
    moments = {moment for order, moment in found.items() if order != "serial"}
    return moments.pop() if len(moments) == 1 else None


def readings(cell: Cell) -> Readings:
    if isinstance(cell, date):
        return _seconds(cell if isinstance(cell, datetime) else datetime.combine(cell, time()))
    if isinstance(cell, str):
        if cell[4:5] == "-" or len(cell) == 8:
            with contextlib.suppress(ValueError, OverflowError):
                return _seconds(datetime.fromisoformat(cell.strip()))
        if found := _written(cell):
            return found
        if is_blank(cell):
            return math.nan
    number = numerals.readings(cell)
    return {"serial": DAY * min(number.values())} if number else {}


def _order(
    table: Table, read: dict[str, dict[Cell, Readings]], given: DateOrder | None
) -> DateOrder:
    orders: list[DateOrder] = [given] if given else [*_ORDERS]
    open_cells = [
        (column, cell, found)
        for column, cells in read.items()
        for cell, found in cells.items()
        if not isinstance(found, float)
    ]
    for column, cell, found in open_cells:
        if not (left := [order for order in orders if order in found]):
            raise table.refuse(column, cell, _why_not_a_date(table, found, orders))
        orders = left
    for column, cell, found in open_cells if len(orders) > 1 else ():
        if len({found[order] for order in orders}) > 1:
            choice = table.origin.option("dates", *orders)
            raise table.refuse(
                column, cell, f"and no date shows which part is the day: give {choice}"
            )
    return orders[0]


def _why_not_a_date(table: Table, found: dict[DateOrder, float], orders: list[DateOrder]) -> str:
    if not found:
        return "but must be a date such as 2025-04-03"
    if "serial" in found:
        option = table.origin.option("dates", "serial")
        return f"but must be a date: for a spreadsheet's day numbers give {option}"
    return f"but the table's dates are {' or '.join(orders)}: write all dates alike"


def _seconds(moment: datetime) -> float:
    epoch = _EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH
    return datetime.__sub__(moment, epoch).total_seconds()


def _written(typed: str) -> Readings:
    clock = _CLOCK.search(typed[-40:])
    if not clock:
        return _day(typed)
    hour, minute, second = int(clock[1]), int(clock[2]), float(clock[3] or 0)
    if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
        return {}
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] in "pP")
    day, offset = _day(typed[: -len(clock[0])]), 3600 * hour + 60 * minute + second
    return day + offset if isinstance(day, float) else {k: v + offset for k, v in day.items()}


@functools.lru_cache(maxsize=50_000)
def _day(typed: str) -> Readings:
    words = re.findall(r"[0-9]+|[^\W\d]+", folded(typed)) if len(typed) < 60 else []
    parts = [word for word in words if not _FILLER.fullmatch(word)]
    if len(parts) != 3:
        return {}
    named = not all(part.isdigit() for part in parts)
    found = {}
    for order, places in _ORDERS.items():
        year, month, day = (parts[place] for place in places)
        # 16.05.22 and 16-May-22 never start with the year, though 22/05/16 may.
        if order == "year-first" and len(year) == 2 and (named or "." in typed):
            continue
        with contextlib.suppress(ValueError):
            found[order] = _seconds(datetime(_year(year), _month(month), int(day[:3])))
    # A month's name or a leading year leaves no doubt, and says nothing about the other dates.
    return next(iter(found.values())) if found and (named or len(parts[0]) == 4) else found


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= 69 else 2000)  # as POSIX has it
    return int(digits) if len(digits) == 4 else 0


def _month(word: str) -> int:
    if word.isdigit():
        return int(word[:3])
    return next((n for n, names in enumerate(_MONTHS, 1) if word.startswith((*names.split(),))), 0)
