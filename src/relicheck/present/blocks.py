"""The pieces that every result is told in. They hold plain text, never markup."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Tone = Literal["plain", "note", "agree", "disagree", "inconclusive"]
# Longer tables show their most telling rows and leave the rest to the JSON.
MOST_ROWS = 20


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Grid:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    # One letter for each column, `l` or `r`. By default only the first is set to the left.
    align: str = ""
    caption: str = ""

    def is_left(self, column: int) -> bool:
        return self.align[column] == "l" if self.align else column == 0


Block = Heading | Paragraph | Grid


def number(value: float | None, digits: int = 6) -> str:
    """A number to so many significant digits, without an exponent where that reads better."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite"
    if 1 <= abs(value) < 1e9:
        return f"{float(f'{value:.{digits}g}'):.12g}"
    mantissa, _, exponent = f"{value + 0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)}%"


def listed(words: Sequence[str], most: int = 4) -> str:
    """`a, b and c`, or the first few and how many more."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def duration(time: float | None, unit: str | None, digits: int = 6) -> str:
    """A time, with the scenario's unit if it names one."""
    return f"{number(time, digits)} {unit}" if unit and time is not None else number(time, digits)


def per_time(unit: str | None) -> str:
    return f"per {unit}" if unit else ""
