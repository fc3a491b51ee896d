"""What a plot draws on: one or more axes, under a title, a note and a legend."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D

from relicheck.present.formatting import sentences
from relicheck.present.plots.style import GREY, floats, linear_ticks, short


@dataclass
class Panel:
    """One plot's part of a figure. `height` is that of its `body`, in inches."""

    body: SubFigure
    height: float = 0.01
    title: str = ""
    note: str = ""
    keys: dict[str, Artist] = field(default_factory=dict)

    def caption(self, title: str, *notes: str) -> None:
        """Set the title, and the note under it. Empty sentences are left out."""
        self.title, self.note = short(title, 76), sentences(*notes)

    def key(self, label: str, artist: Artist) -> None:
        """Add an entry to the legend, unless it has this label already."""
        self.keys.setdefault(label, artist)

    def axes(self, height: float = 2.9) -> Axes:
        return self.grid([height])[0][0]

    def subplots(self, count: int, height: float = 2.2, columns: int = 2) -> list[Axes]:
        """So many axes of one size, in reading order."""
        columns = min(count, columns)
        rows = self.grid([height] * math.ceil(count / columns), columns)
        cells = [axes for row in rows for axes in row]
        for spare in cells[count:]:
            spare.remove()
        return cells[:count]

    def grid(self, heights: Sequence[float], columns: int = 1, **shared: Any) -> list[list[Axes]]:
        """Rows of axes with these heights. `shared` is Matplotlib's `sharex` or `sharey`."""
        self.height = sum(heights)
        rows = self.body.subplots(
            len(heights), columns, squeeze=False, height_ratios=heights, **shared
        )
        for axes in rows.flat:
            linear_ticks(axes.xaxis, {1: 8, 2: 4}.get(columns, 3))
            linear_ticks(axes.yaxis)
        return [list(row) for row in rows]


Plot = Callable[[Panel], None]
# By kind, the most important first.
Plots = Mapping[str, Plot]


def error_bars(axes: Axes, points: Iterable[Sequence[float | None]], **props: Any) -> Line2D:
    """Points (x, estimate, low, high), each on the bar of its interval."""
    x, y, low, high = map(floats, zip(*points, strict=True))
    axes.vlines(x, low, high, color=props["color"], linewidth=1.3, zorder=3)
    props.setdefault("markersize", 3.5)
    return axes.plot(x, y, linestyle="none", zorder=4, **props)[0]


def placeholder(axes: Axes, text: str) -> None:
    """Words in place of what cannot be drawn."""
    axes.set(xticks=[], yticks=[], facecolor="#f7f8f9")
    axes.spines[:].set_visible(False)
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)


def subset_note(shown: int, total: int, things: str) -> str:
    """A sentence to say that only some are shown, if so. `things` has {} for their number."""
    return f"{things.format(shown)}, of {total:,}." if shown < total else ""
