"""Blocks laid out by Rich: in colour on a terminal, or as plain text for files and pipes."""

import io
import re
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from relicheck.present.blocks import Block, Grid, Heading, Paragraph

PAGE_WIDTH = 100  # longer lines of prose are hard to read
_STYLES = {"agree": "green", "disagree": "bold red", "inconclusive": "yellow", "note": "dim"}
_PLAIN_RULES = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)
_PLAIN_SIGNS = {"±": "+/-", "×": "x", "≤": "<=", "≥": ">=", "\u00a0": " "}
# Control characters and direction overrides, with which a name could rewrite the screen.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with escapes in place of characters that could rewrite the screen."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def stdout_encoding() -> str:
    return Console().encoding


def show(blocks: Iterable[Block]) -> None:
    """Print the blocks to standard output, in colour if that is a terminal."""
    console = Console(highlight=False)
    if console.is_terminal:
        _lay_out(blocks, console, stdout_encoding())
    else:
        console.file.write(as_text(blocks, stdout_encoding()) + "\n")


def as_text(blocks: Iterable[Block], encoding: str = "utf-8") -> str:
    """For files and pipes, where a table may be as wide as it needs."""
    buffer = io.StringIO()
    console = Console(file=buffer, width=200, color_system=None, force_jupyter=False)
    _lay_out(blocks, console, encoding)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def _encodable(text: str, encoding: str) -> str:
    """With plain signs for ours that the encoding lacks, and escapes for users' letters."""
    for sign, plain in _PLAIN_SIGNS.items():
        if sign in text and not sign.encode(encoding, "ignore"):
            text = text.replace(sign, plain)
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def _lay_out(blocks: Iterable[Block], console: Console, encoding: str) -> None:
    def write(text: str, style: str = "") -> None:
        console.print(Text(_encodable(text, encoding), style), width=min(console.width, PAGE_WIDTH))

    previous: Block | None = None
    for block in blocks:
        if previous and not (isinstance(previous, Heading) and isinstance(block, Paragraph)):
            console.print()
        if isinstance(block, Heading):
            write(block.text, "bold")
        elif isinstance(block, Paragraph):
            write(block.text, _STYLES.get(block.tone, ""))
        else:
            if block.title:
                write(block.title, "bold")
            console.print(_table(block, encoding))
            if block.caption:
                write(block.caption, "dim")
        previous = block


def _table(grid: Grid, encoding: str) -> Table:
    def cell(text: str, style: str = "") -> Text:
        return Text(_encodable(text, encoding), style)

    rules = box.SIMPLE_HEAD if "─".encode(encoding, "ignore") else _PLAIN_RULES
    table = Table(box=rules, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(grid.columns):
        is_left = grid.is_left(index)
        table.add_column(cell(column), justify="left" if is_left else "right", overflow="fold")
    for row in grid.rows:
        cells = zip(grid.columns, row, strict=True)
        table.add_row(*(cell(c, _STYLES.get(c, "") if k == "verdict" else "") for k, c in cells))
    return table
