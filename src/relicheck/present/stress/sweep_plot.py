"""A parameter sweep: lines for one key and a heat map for two, with the best decisions."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from relicheck.analytic.contract import Table
from relicheck.arrays import Floats
from relicheck.compare.stress import StressFindings
from relicheck.compare.stress.decisions import in_words
from relicheck.present.formatting import listed, number
from relicheck.present.models import presenter_for
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, error_bars, subset_note
from relicheck.present.plots.style import BLUE, GREY, INK, RED, SMALL, Props, short
from relicheck.present.stress.designs import installed

Cells = Mapping[tuple[int, int], Mapping[str, Any]]
MAX_MEASURES = 2  # one above the other, on a page
MAX_DECISIONS = 12  # more labels would run into each other
MAX_POINTS = 60  # of each verdict; more would hide the line
MAX_NUMBERED = 9  # a heat map with more cells along a side has no room for numbers in them
VERDICT_MARKERS: dict[str, Props] = {
    "agree": {"color": BLUE, "marker": "o"},
    "inconclusive": {"color": GREY, "marker": "s", "markerfacecolor": "white"},
    "disagree": {"color": RED, "marker": "x", "markersize": 5, "markeredgewidth": 1.3},
}
# Light enough for dark text throughout.
_SHADES = LinearSegmentedColormap.from_list("shades", ["#f4f9fc", "#a9d3ec", "#4a9fd0"])


def sweep(study: StressFindings, panel: Panel) -> None:
    keys, table = study.settings["vary"], study.tables["sweep"]
    names = list(study.measures)[:MAX_MEASURES]
    height = (2.3 if len(keys) == 1 else 2.9) + 0.5 * (len(names) == 1)
    for axes, name in zip(panel.subplots(len(names), height, columns=1), names, strict=True):
        rows = [row for row in table if row["measure"] == name]
        draw = _draw_lines if len(keys) == 1 else _draw_heat_map
        draw(panel, axes, keys, rows, measure_label(study, name))
    decisions = {row["decision"] for row in table if row.get("decision")}
    panel.caption(
        f"The answer against {listed([short(key, 50 // len(keys)) for key in keys])}",
        f"The values are those of {design}." if (design := installed(study).name) else "",
        "Shading is the analytic value." if len(keys) == 2 else "",
        subset_note(len(names), len(study.measures), "These are {} measures"),
        "Blank places have no answer." if any(row["problem"] for row in table) else "",
        "The best decision is much the same throughout." if len(decisions) == 1 else "",
        "Best decisions are numbered as in the table." if len(decisions) > 1 else "",
    )


def measure_label(study: StressFindings, name: str) -> str:
    unit = presenter_for(study.scenario).unit(study.scenario, name)
    return style.with_unit(short(name), unit)


def _draw_lines(
    panel: Panel, axes: Axes, keys: Mapping[str, Sequence[Any]], rows: Table, label: str
) -> None:
    ((key, values),) = keys.items()
    is_numeric = all(type(value) in (int, float) for value in values)
    if is_numeric:
        rows = sorted(rows, key=lambda row: row[key])
    x = style.column(rows, key) if is_numeric else np.arange(len(rows), dtype=float)
    analytic = style.column(rows, "analytic")
    (line,) = axes.plot(x, analytic, "-" if is_numeric else "_", color=INK, lw=1.2, ms=16)
    panel.key("analytic", line)
    for verdict, props in VERDICT_MARKERS.items():
        own = (pair for pair in zip(x, rows, strict=True) if pair[1]["verdict"] == verdict)
        if points := [(at, row["estimate"], row["low"], row["high"]) for at, row in own]:
            some = points[:: math.ceil(len(points) / MAX_POINTS)]
            panel.key(f"simulated: {verdict}", error_bars(axes, some, **props))
    if not is_numeric:
        _name_ticks(axes.xaxis, values, 6)
        axes.set_xlim(-0.5, len(rows) - 0.5)
    elif is_log := style.spans_decades(x, 9) and x[len(x) // 2] < 0.35 * x[-1]:
        style.log_scale(axes, "x")
    if style.spans_decades(analytic):
        style.log_scale(axes, "y")
    axes.set(xlabel=short(key, 70), ylabel=label)
    between = np.sqrt(x[1:] * x[:-1]) if is_numeric and is_log else (x[1:] + x[:-1]) / 2
    _mark_changes(panel, axes, [row.get("decision") for row in rows], x, between)


def _mark_changes(
    panel: Panel, axes: Axes, decisions: Sequence[int | None], x: Floats, between: Floats
) -> None:
    runs = [[*run] for _, run in itertools.groupby(range(len(x)), decisions.__getitem__)]
    for run in runs[1:]:
        line = axes.axvline(between[run[0] - 1], color=GREY, linewidth=0.8, linestyle=style.DASHED)
        panel.key("the best decision changes", line)
    for run in runs if 1 < len(runs) <= MAX_DECISIONS else ():
        middle = (x[run[(len(run) - 1) // 2]] + x[run[len(run) // 2]]) / 2
        words = f"#{decisions[run[0]]}" if decisions[run[0]] else "none"
        above = axes.get_xaxis_transform()
        axes.text(middle, 1.02, words, ha="center", size=SMALL, transform=above)


def _draw_heat_map(
    panel: Panel, axes: Axes, keys: Mapping[str, Sequence[Any]], rows: Table, label: str
) -> None:
    (across, xs), (up, ys) = keys.items()
    cells = dict(zip(itertools.product(range(len(xs)), range(len(ys))), rows, strict=True))
    values = style.column(rows, "analytic")
    is_log = style.spans_decades(values)
    shades = axes.pcolormesh(
        np.arange(len(xs) + 1) - 0.5,
        np.arange(len(ys) + 1) - 0.5,
        values.reshape(len(xs), len(ys)).T,
        cmap=_SHADES,
        norm="log" if is_log else None,
        edgecolors="face",
        linewidth=0.3,
    )
    bar = panel.body.colorbar(shades, ax=axes, label=label, pad=0.02, aspect=25)
    bar.ax.spines[:].set_visible(False)
    (style.log_ticks if is_log else style.linear_ticks)(bar.ax.yaxis)
    _name_ticks(axes.xaxis, xs, MAX_NUMBERED)
    _name_ticks(axes.yaxis, ys, MAX_NUMBERED)
    axes.set(xlabel=short(across, 70), ylabel=short(up, 38))
    axes.grid(False)
    has_borders = _draw_borders(panel, axes, cells)
    is_numbered = max(len(xs), len(ys)) <= MAX_NUMBERED
    if is_numbered:
        _write_cells(axes, cells, with_decisions=has_borders)
    elif has_borders:
        _name_regions(axes, cells)
    if against := [place for place, row in cells.items() if row["verdict"] == "disagree"]:
        x, y = np.transpose(against) + 0.3 * is_numbered * np.array([[1.3], [1]])
        panel.key("the simulation disagrees", axes.plot(x, y, "x", color=INK, markersize=3.5)[0])


def _write_cells(axes: Axes, cells: Cells, *, with_decisions: bool) -> None:
    for place, row in cells.items():
        if row["analytic"] is not None:
            props: Props = {"textcoords": "offset points", "ha": "center", "va": "center"}
            value = number(row["analytic"], 4)
            axes.annotate(value, place, (0, -4 * with_decisions), size=SMALL - 1, **props)
            if with_decisions and row["decision"]:
                name = f"#{row['decision']}"
                axes.annotate(name, place, (0, 4), size=SMALL - 1, weight="bold", **props)


def _name_regions(axes: Axes, cells: Cells) -> None:
    """The largest regions of one decision, each in the cell that is nearest to its middle."""
    sizes = Counter(row["decision"] for row in cells.values() if row["decision"])
    for decision, size in sizes.most_common(MAX_DECISIONS):
        if size > len(cells) / 60:
            own = np.array([place for place, row in cells.items() if row["decision"] == decision])
            x, y = own[np.square(own - own.mean(axis=0)).sum(axis=1).argmin()]
            axes.text(x, y, f"#{decision}", ha="center", va="center", size=SMALL, weight="bold")


def _draw_borders(panel: Panel, axes: Axes, cells: Cells) -> bool:
    borders = [
        [(x + dx - 0.5, y + dy - 0.5), (x + 0.5, y + 0.5)]
        for (x, y), row in cells.items()
        for dx, dy in ((1, 0), (0, 1))
        if cells.get((x + dx, y + dy), row).get("decision") != row.get("decision")
    ]
    if borders:
        axes.add_collection(LineCollection(borders, color=INK, lw=1.2, capstyle="projecting"))
        panel.key("the best decision changes", Line2D([], [], color=INK, linewidth=1.2))
    return bool(borders)


def _name_ticks(axis: Axis, values: Sequence[Any], limit: int) -> None:
    places = range(0, len(values), math.ceil(len(values) / limit))
    words = [number(v, 4) if type(v) in (int, float) else in_words(v) for v in values]
    letters = 90 // len(places) if isinstance(axis, XAxis) else 20
    axis.set_ticks(places, [short(words[place], letters) for place in places])
