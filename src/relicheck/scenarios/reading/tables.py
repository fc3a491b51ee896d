"""From a CSV file, a workbook or a pandas table to columns of cells under their headings.

The heading row is the one that names the most columns that the caller knows. That one rule finds
the separator, the sheet and the end of any title rows.
"""

import csv
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from relicheck.scenarios import limits
from relicheck.scenarios.command_context import remark
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.reading import text, workbooks
from relicheck.scenarios.reading.sources import Origin, Reading
from relicheck.scenarios.words import folded, trimmed

if TYPE_CHECKING:
    import pandas as pd

# Text, or what a workbook holds: a number, a truth value or a date. An empty cell is "".
Cell = object
Rows = Iterator[tuple[int, Sequence[Cell]]]
_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|итого|всего|разом|усього):?")
_UNIT = re.compile(r" ?[(\[]([^()\[\]]*)[)\]]$|, ?([^\W\d]+)$")
_ROWS_PER_BATCH = 500


class Layout(NamedTuple):
    """What the caller looks for."""

    # The column that a heading stands for, if any.
    recognise: Callable[[str], str | None]
    # The column to name in a message, and the table's description there.
    main: str
    needs: str


@dataclass(frozen=True)
class Table:
    origin: Origin
    reading: Reading
    columns: dict[str, list[Cell]]
    headings: dict[str, str]
    # The headings that were not recognised.
    others: list[str]
    # The number by which the user finds each row, and what it is called there.
    numbers: Sequence[int]
    noun: str
    separator: str | None = None

    def place(self, row: int) -> str:
        return f"{self.origin}: {self.noun} {self.numbers[row]}"

    def error(self, column: str, row: int, rule: str) -> InputError:
        cell = self.columns[column][row]
        if isinstance(cell, str) and text.is_undecodable(cell):
            problem = text.undecodable_message(cell, self.origin.encoding_remedy)
        else:
            problem = f"is {'empty' if is_blank(cell) else quote(cell)}, {rule}"
        if isinstance(cell, workbooks.Formula):
            problem += " (a formula that was never calculated: open the workbook and save it)"
        return InputError(f"{self.place(row)}: {_shown(self.headings[column])} {problem}")

    def refuse(self, column: str, cell: Cell, rule: str) -> InputError:
        """The error for the first row that has this cell."""
        return self.error(column, self.columns[column].index(cell), rule)

    def texts(self, column: str) -> list[str]:
        words = {}
        for cell in dict.fromkeys(self.columns[column]):
            whole = isinstance(cell, float) and cell.is_integer()
            words[cell] = trimmed(f"{cell:.0f}" if whole else str(cell))
            if text.is_undecodable(words[cell]):
                raise self.refuse(column, cell, "")
        return [words[cell] for cell in self.columns[column]]


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not trimmed(cell)


def name_and_unit(heading: str) -> tuple[str, str]:
    """A unit may follow a column's name: "Time (h)" or "Time, h"."""
    found = _UNIT.search(heading)
    return (heading[: found.start()], found[1] or found[2] or "") if found else (heading, "")


def read(source: "Path | pd.DataFrame", origin: Origin, reading: Reading, layout: Layout) -> Table:
    own = {folded(heading): column for column, heading in reading.columns.items()}

    def recognise(heading: str) -> str | None:
        if (mine := own.get(folded(heading))) is not None:
            return layout.recognise(mine)
        column = layout.recognise(heading)
        return None if column in map(layout.recognise, reading.columns) else column

    for column in reading.columns:
        if not layout.recognise(column):
            raise InputError(f"{origin}: no column can stand for {quote(column)}: {layout.needs}")
    reader = _Reader(origin, reading, layout._replace(recognise=recognise))
    if not isinstance(source, Path):
        return reader.frame(source)
    data = text.read_bytes(source, origin.name, limits.MAX_TABLE_BYTES)
    if not workbooks.is_workbook(data):
        return reader.csv(text.decode(data, origin.name, origin.encoding_remedy, reading.encoding))
    with workbooks.sheets(data, origin.name) as sheets:
        return reader.workbook(sheets)


class _Header(NamedTuple):
    known: int
    width: int
    # Negated, so that the first of equals is the greatest.
    height: int


@dataclass(frozen=True)
class _Reader:
    origin: Origin
    reading: Reading
    layout: Layout

    def csv(self, content: str) -> Table:
        if content.startswith("```"):  # copied from a page, with its code fence
            content = re.sub(r"(?m)^```\w*$", "", content)
        headers = {mark: self._header(self._split(content, mark, strict=False)) for mark in ";\t|,"}
        mark = max(headers, key=lambda mark: headers[mark][:2])
        if not headers[mark].known:
            raise self._no_header(self._split(content, mark, strict=False))
        separator = mark if len(set(headers.values())) > 1 else ""
        return self._table(self._split(content, mark), headers[mark], "line", separator)

    def workbook(self, sheets: dict[str, Callable[[], Rows]]) -> Table:
        if (wanted := self.reading.sheet) is not None:
            chosen = {n: rows for n, rows in sheets.items() if folded(n) == folded(wanted)}
            if not chosen:
                hint = suggest(wanted, sheets)
                raise InputError(f"{self.origin}: there is no sheet {quote(wanted)}: {hint}")
            sheets = chosen
        headers = {name: self._header(rows()) for name, rows in sheets.items()}
        names = [name for name, header in headers.items() if header.known]
        if not names:
            raise self._no_header(row for rows in sheets.values() for row in islice(rows(), 20))
        if len(names) > 1:
            choice = self.origin.option("sheet", *names[:5])
            raise InputError(f"{self.origin}: {len(names)} sheets have such a table: give {choice}")
        return self._table(sheets[names[0]](), headers[names[0]], "row")

    def frame(self, frame: "pd.DataFrame") -> Table:
        if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
            frame = frame.reset_index()
        headings = [str(heading) for heading in frame.columns]
        if not any(map(self.layout.recognise, headings)):
            raise self._no_header([(0, headings)])
        cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
        rows = ((n, [c if c.__hash__ else str(c) for c in row]) for n, row in enumerate(cells, 1))
        return self._under(headings, rows, "row", ",")

    def _split(self, content: str, separator: str, *, strict: bool = True) -> Rows:
        """Only a strict reader notices an open quote, which would swallow the rows below it."""
        lines = (line[0] for line in re.finditer(r".*\n|.+", content))
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
        number = 1
        try:
            for row in reader:
                yield number, row
                number = reader.line_num + 1
        except csv.Error:
            if strict:
                rule = 'a cell that opens with " must close with ", just before the separator'
                raise InputError(f"{self.origin}: line {number} cannot be split: {rule}") from None

    def _header(self, rows: Rows) -> _Header:
        best = _Header(0, 0, 0)
        for height, (_, row) in enumerate(islice(rows, limits.MAX_TITLE_ROWS + 1)):
            headings = [cell for cell in row[:1000] if isinstance(cell, str) and cell]
            known = set(map(self.layout.recognise, headings)) - {None}
            best = max(best, _Header(len(known), len(headings), -height))
        return best

    def _no_header(self, rows: Iterable[tuple[int, Sequence[Cell]]]) -> InputError:
        filled = ([c for c in row if c != ""] for _, row in islice(rows, limits.MAX_TITLE_ROWS))
        widest = max(filled, key=len, default=[])
        if not widest:
            return InputError(f"{self.origin}: the table is empty: {self.layout.needs}")
        if text.is_undecodable(seen := ", ".join(map(str, widest))):
            problem = text.undecodable_message(seen, self.origin.encoding_remedy)
            return InputError(f"{self.origin}: the heading row {problem}")
        return InputError(
            f"{self.origin}: no known heading is among {quote(seen)}: {self.layout.needs}. "
            f"Name your own as in {self.origin.column_option(self.layout.main)}"
        )

    def _table(self, rows: Rows, header: _Header, noun: str, separator: str | None = None) -> Table:
        *titles, (number, headings) = islice(rows, 1 - header.height)
        if any(not is_blank(cell) for _, row in titles for cell in row):
            remark(
                f"{self.origin}: took {noun} {number} as the headings, and all above as a title."
            )
        return self._under([trimmed(str(cell)) for cell in headings], rows, noun, separator)

    def _under(self, headings: list[str], rows: Rows, noun: str, separator: str | None) -> Table:
        places = self._places(headings)
        width = max(place for place, heading in enumerate(headings) if heading) + 1
        columns: dict[str, list[Cell]] = {column: [] for column in places}
        numbers = array("l")
        filled = self._filled(rows, numbers, noun, width if separator is not None else None)
        while batch := list(islice(filled, _ROWS_PER_BATCH)):
            cells = list(islice(zip_longest(headings, *batch, fillvalue=""), width))
            for column, place in places.items():
                columns[column] += cells[place][1:]
        if not numbers:
            raise InputError(f"{self.origin}: there are no rows under the headings")
        others = [
            _shown(h) for place, h in enumerate(headings) if h and place not in places.values()
        ]
        named = {column: headings[place] for column, place in places.items()}
        return Table(self.origin, self.reading, columns, named, others, numbers, noun, separator)

    def _places(self, headings: list[str]) -> dict[str, int]:
        places: dict[str, int] = {}
        for place, heading in enumerate(headings):
            column = self.layout.recognise(heading)
            if column and (first := places.setdefault(column, place)) != place:
                both = (
                    f"{quote(headings[first])} and {quote(heading)} both stand for {quote(column)}"
                )
                choose = f"rename one, or choose with {self.origin.column_option(column)}"
                raise InputError(f"{self.origin}: the headings {both}: {choose}")
        for heading in self.reading.columns.values():
            if folded(heading) not in map(folded, headings):
                hint = suggest(heading, map(_shown, headings))
                raise InputError(f"{self.origin}: there is no heading {quote(heading)}: {hint}")
        return places

    def _filled(
        self, rows: Rows, numbers: "array[int]", noun: str, width: int | None
    ) -> Iterator[Sequence[Cell]]:
        """The rows that hold anything. Their numbers are added to `numbers`."""
        cells = 0
        last: Sequence[Cell] = ()
        for number, row in rows:
            cells += len(row)
            if number > limits.MAX_ROWS or cells > limits.MAX_CELLS:
                raise InputError(
                    f"{self.origin}: the table is over the limit of {limits.MAX_ROWS:,} rows or "
                    f"{limits.MAX_CELLS:,} cells: leave out unused columns, and merge like rows"
                )
            if not row or (not str(row[0]).strip() and not "".join(map(str, row)).strip()):
                continue
            if width is not None and len(row) > width and not all(map(is_blank, row[width:])):
                raise InputError(
                    f"{self.origin}: {noun} {number} has more cells than the {width} headings: put "
                    "quotes round a cell that holds the separator, as a decimal comma may"
                )
            numbers.append(number)
            yield (last := row)
        label = next((cell for cell in last if not is_blank(cell)), "")
        if len(numbers) > 1 and _TOTAL.fullmatch(folded(str(label))):
            rule = "looks like a row of totals: delete it, or move it up if it is an entry"
            raise InputError(f"{self.origin}: {noun} {numbers[-1]}, {quote(label)}, {rule}")


def _shown(heading: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in heading)
