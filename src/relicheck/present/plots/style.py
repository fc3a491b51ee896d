"""The colours, labels and axes that all plots share.

The palette is after Okabe and Ito, for readers who are colour-blind. Colour is never the only cue.
"""

import itertools
import math
import string
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullLocator
from rich.cells import cell_len, set_cell_size

from relicheck.analytic.contract import Table
from relicheck.arrays import Floats
from relicheck.present.formatting import number
from relicheck.present.terminal import printable

# Keyword arguments for a Matplotlib artist.
Props = dict[str, Any]

INK, GREY, SILVER, MIST = "#1f2933", "#5f6b76", "#b4bcc4", "#eaedf0"
BLUE, SKY, GREEN = "#0072b2", "#56b4e9", "#007f5f"
RED, ORANGE, PINK = "#c8500a", "#e69f00", "#cc79a7"
PALE_BLUE, PALE_GREEN, PALE_RED = "#d3e6f3", "#dcefe7", "#fbe6d9"
SMALL = 8  # the font size of notes, legends and ticks, in points
DASHED = (0, (4, 2))
# A line that marks a level, such as a limit or a breaking point.
REFERENCE_LINE: Props = {"color": GREY, "linewidth": 0.9, "linestyle": DASHED}

RC = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": SILVER,
    "axes.labelcolor": GREY,
    "axes.labelsize": SMALL + 0.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": MIST,
    "xtick.color": SILVER,
    "xtick.labelcolor": GREY,
    "xtick.labelsize": SMALL,
    "ytick.color": SILVER,
    "ytick.labelcolor": GREY,
    "ytick.labelsize": SMALL,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "hatch.linewidth": 0.6,
    "savefig.dpi": 160,
    "svg.fonttype": "none",
}

# The colour, dashes and marker of each curve in turn.
LINE_STYLES: tuple[tuple[str, Any, str], ...] = (
    (BLUE, "-", "o"),
    (RED, (0, (5, 2)), "s"),
    (GREEN, (0, (1, 1.3)), "^"),
    (ORANGE, (0, (6, 1.5, 1, 1.5)), "D"),
    (PINK, (0, (2.5, 1.5)), "v"),
    (SKY, (0, (9, 2)), "P"),
)


def short(text: object, limit: int = 28) -> str:
    """A user's text on one line, cut in the middle, since similar names differ at their ends."""
    line = printable(" ".join(str(text).split())).replace("\ufffe", "").replace("\uffff", "")
    if cell_len(line) <= limit:
        return line
    start, end = set_cell_size(line, limit // 2), set_cell_size(line[::-1], (limit - 1) // 2)
    return f"{start.rstrip()}…{end.rstrip()[::-1]}"


def distinct(names: Sequence[str], limit: int = 28) -> list[str]:
    """Short names. Those that would become the same keep the place where they begin to differ."""
    labels = [short(name, limit) for name in names]
    found = []
    for name, label in zip(names, labels, strict=True):
        clashing = {other for other, same in zip(names, labels, strict=True) if same == label}
        alike = itertools.takewhile(lambda at: len(set(at)) == 1, zip(*clashing, strict=False))
        common = "".join(letters[0] for letters in alike).rstrip(string.digits)
        start = set_cell_size(label, min(limit // 2 - 2, cell_len(common))).rstrip()
        rest = name[max(len(common) - 1, 0) :]
        found.append(f"{start}…{short(rest, limit // 2 + 1)}" if len(clashing) > 1 else label)
    return found


def wrapped(text: str, width: int) -> list[str]:
    line = short(text, 8 * width)
    return textwrap.wrap(line, max(width * len(line) // max(cell_len(line), 1), 1))


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({short(unit, 16)})" if unit else label


def floats(values: Iterable[float | None]) -> Floats:
    """What is missing or infinite becomes NaN, which is not drawn."""
    found = np.array(list(values), dtype=float)
    return np.where(np.isfinite(found), found, math.nan)


def column(rows: Table, key: str) -> Floats:
    return floats(row[key] for row in rows)


def spans_decades(values: Iterable[float | None], ratio: float = 100) -> bool:
    """Whether the values are positive, and differ enough to want a logarithmic axis."""
    found = floats(values)
    found = found[~np.isnan(found)]
    return bool(len(found) and found.min() > 0 and found.max() > ratio * found.min())


class TickFormatter(Formatter):
    """Ticks as the tables write numbers: in full, with no offset and no shared power of ten."""

    def __init__(self, *, percent: bool = False, signed: bool = False) -> None:
        self.percent, self.signed = percent, signed

    def __call__(self, x: float, pos: int | None = None) -> str:
        value = float(100 * x if self.percent else x)
        text = number(value, 10)
        if self.percent and abs(value) >= 1e5:
            text = np.format_float_scientific(value, 3, trim="-", exp_digits=1).replace("+", "")
        elif 1e3 <= abs(value) < 1e9 and "." not in text:
            text = f"{int(text):,}"
        sign = "+" if self.signed and value > 0 else ""
        return sign + text.replace("-", "−", value < 0) + ("%" if self.percent else "")


def linear_ticks(axis: Axis, ticks: int = 6, *, integer: bool = False) -> None:
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=integer))
    axis.set_major_formatter(TickFormatter())


# Where the ticks of a decade are, by the greatest number of decades in view that this suits.
_STEPS = {1: (1, 2, 3, 5), 1.8: (1, 2, 5), 2.6: (1, 3), math.inf: (1,)}


class _RoundLogLocator(LogLocator):
    """Round numbers however few decades are in view."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        if not 0 < vmin < vmax / 4:
            return MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
        decades = math.log10(vmax) - math.log10(vmin)
        steps = next(steps for limit, steps in _STEPS.items() if decades < limit)
        powers = range(math.floor(math.log10(vmin)), math.floor(math.log10(vmax)) + 1)
        stride = math.ceil(decades / 6)
        return [step * 10.0**power for power in powers if power % stride == 0 for step in steps]


def log_scale(axes: Axes, which: str, *, percent: bool = False) -> None:
    axes.set(**{f"{which}scale": "log"})
    log_ticks(axes.xaxis if which == "x" else axes.yaxis, percent=percent)


def log_ticks(axis: Axis, *, percent: bool = False) -> None:
    axis.set_major_locator(_RoundLogLocator())
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(TickFormatter(percent=percent))


def scale_to_band(axes: Axes, which: str, band: float, low: float, high: float) -> bool:
    """Scale an axis to show both ±`band` and the range. True if that takes a symlog scale."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = min(low, -band), max(high, band)
    if not 0 < 4 * band < max(-low, high):
        margin = 0.12 * (high - low) or 0.01
        axes.set(**{f"{which}lim": (low - margin, high + margin)})
        linear_ticks(axis, 7)
        return False
    margin = max(1.6, (max(-low, high) / band) ** 0.05)
    limits = margin * low, margin * high
    decades = math.log10(max(-limits[0], limits[1]) / band)
    rescale = axes.set_xscale if which == "x" else axes.set_yscale
    rescale("symlog", linthresh=band, linscale=0.7 * max(decades / 3, 1))
    powers = range(math.floor(math.log10(band)), math.ceil(math.log10(band) + decades))
    rounds = [size * 10.0**power for size in (1, 3) for power in powers]
    wanted = [0, -band, band, *(x * sign for x in rounds if x > band for sign in (1, -1))]
    axis.set_ticks(
        spaced_ticks(wanted, axis.get_transform().transform, limits, 9 if decades < 4 else 7)
    )
    axis.set_minor_locator(NullLocator())
    axes.set(**{f"{which}lim": limits})
    return True


def spaced_ticks(
    ticks: Sequence[float], scale: Callable[[Floats], Floats], limits: Sequence[float], limit: int
) -> list[float]:
    """The ticks in view that are at least 1/`limit` of the axis apart. Earlier ones come first."""
    low, high, *places = scale(floats([*limits, *ticks])).tolist()
    kept: dict[float, float] = {}
    for tick, place in zip(ticks, places, strict=True):
        if low <= place <= high and all(abs(place - at) > (high - low) / limit for at in kept):
            kept[place] = tick
    return sorted(kept.values())


def label_rows(axes: Axes, names: Sequence[str], limit: int = 28) -> None:
    """Make the axes a list, with row 0 at the top."""
    axes.set_yticks(range(len(names)), distinct(names, limit), color=INK, fontsize=SMALL + 0.5)
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.spines["left"].set_visible(False)
    axes.grid(False, axis="y")


def label_right(axes: Axes, y: float, text: str, colour: str = GREY) -> None:
    """A label just outside the axes, at this height of the data."""
    place: Props = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points"}
    axes.annotate(text, (1, y), (6, 0), va="center", color=colour, size=SMALL, **place)
