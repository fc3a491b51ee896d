"""What a plot draws on: a title, a note and a key, above one or more axes."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D

from relicheck.present.plots.style import GREY, floats, linear, short


@dataclass
class Panel:
    body: SubFigure
    # Of the body, in inches.
    height: float = 0.01
    title: str = ""
    note: str = ""
    keys: dict[str, Artist] = field(default_factory=dict)

    def head(self, title: str, *sentences: str) -> None:
        self.title, self.note = short(title, 76), " ".join(filter(None, sentences))

    def key(self, label: str, artist: Artist) -> None:
        self.keys.setdefault(label, artist)

    def axes(self, height: float = 2.9) -> Axes:
        return self.grid([height])[0][0]

    def multiples(self, count: int, height: float = 2.2, columns: int = 2) -> list[Axes]:
        """So many like axes, in reading order."""
        columns = min(count, columns)
        rows = self.grid([height] * math.ceil(count / columns), columns)
        cells = [axes for row in rows for axes in row]
        for spare in cells[count:]:
            spare.remove()
        return cells[:count]

    def grid(self, heights: Sequence[float], columns: int = 1, **shared: Any) -> list[list[Axes]]:
        self.height = sum(heights)
        rows = self.body.subplots(
            len(heights), columns, squeeze=False, height_ratios=heights, **shared
        )
        for axes in rows.flat:
            linear(axes.xaxis, {1: 8, 2: 4}.get(columns, 3))
            linear(axes.yaxis)
        return [list(row) for row in rows]


Plot = Callable[[Panel], None]
# By kind, the most important first.
Plots = Mapping[str, Plot]


def intervals(axes: Axes, points: Iterable[Sequence[float | None]], **look: Any) -> Line2D:
    """Points (x, estimate, low, high), each on the bar of its interval."""
    x, y, low, high = map(floats, zip(*points, strict=True))
    axes.vlines(x, low, high, color=look["color"], linewidth=1.3, zorder=3)
    look.setdefault("markersize", 3.5)
    return axes.plot(x, y, linestyle="none", zorder=4, **look)[0]


def say(axes: Axes, text: str) -> None:
    """Words in place of what cannot be drawn."""
    axes.set(xticks=[], yticks=[], facecolor="#f7f8f9")
    axes.spines[:].set_visible(False)
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)


def some_of(shown: int, total: int, things: str) -> str:
    """`things` has {} for the number shown."""
    return f"{things.format(shown)}, of {total:,}." if shown < total else ""
