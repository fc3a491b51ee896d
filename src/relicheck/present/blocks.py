"""Headings, paragraphs and tables: what every result is written in, as text without markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Tone = Literal["plain", "note", "agree", "disagree", "inconclusive"]
MAX_ROWS = 20  # fills a screen; longer tables leave the rest to the JSON


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Grid:
    """A table of text. `align` has `l` or `r` for each column; by default only the first is `l`."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""
    caption: str = ""

    def is_left(self, column: int) -> bool:
        return self.align[column] == "l" if self.align else column == 0


Block = Heading | Paragraph | Grid
