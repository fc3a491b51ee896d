"""Blocks on a terminal, or as plain text."""

import io
import re
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from relicheck.present.blocks import Block, Grid, Heading, Paragraph

PAGE_WIDTH = 100
_STYLES = {"agree": "green", "disagree": "bold red", "inconclusive": "yellow", "note": "dim"}
# Control characters and direction overrides, with which a name could rewrite the screen.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def show(blocks: Iterable[Block]) -> None:
    console = Console(highlight=False)
    if console.is_terminal:
        _lay_out(blocks, console)
    else:
        console.file.write(as_text(blocks) + "\n")


def as_text(blocks: Iterable[Block]) -> str:
    """For files and pipes, where a table may be as wide as it needs."""
    buffer = io.StringIO()
    _lay_out(blocks, Console(file=buffer, width=200, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def _lay_out(blocks: Iterable[Block], console: Console) -> None:
    def write(text: str, style: str = "") -> None:
        console.print(Text(printable(text), style), width=min(console.width, PAGE_WIDTH))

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
            console.print(_table(block))
            if block.caption:
                write(block.caption, "dim")
        previous = block


def _table(grid: Grid) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(grid.columns):
        side = "left" if grid.is_left(index) else "right"
        table.add_column(Text(printable(column)), justify=side, overflow="fold")  # type: ignore[arg-type]
    for row in grid.rows:
        cells = zip(grid.columns, row, strict=True)
        table.add_row(
            *(Text(printable(c), _STYLES.get(c, "") if k == "verdict" else "") for k, c in cells)
        )
    return table
