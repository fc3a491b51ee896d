"""The plots of a stress study: breaking points, the tornado diagram and uncertainty analysis."""

import math
from collections.abc import Mapping
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from relicheck.analytic.contract import Table
from relicheck.compare.stress import StressFindings
from relicheck.compare.stress.uncertain import Requirement
from relicheck.present.formatting import number, percent
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, Plots, error_bars, placeholder, subset_note
from relicheck.present.plots.style import BLUE, GREY, INK, RED, SMALL, Props, short
from relicheck.present.stress.designs import StudiedDesign, installed, studied_designs
from relicheck.present.stress.findings import assumption_of, level_of
from relicheck.present.stress.sweep_plot import VERDICT_MARKERS, measure_label, sweep
from relicheck.present.stress.tables import complement_note, group_by_step

MAX_MEASURES = 2  # side by side, on the width of a page
MAX_SOBOL_INPUTS = 6  # the rest have little of the variance
_SIDES: dict[str, tuple[str, Props]] = {
    "at_low": ("lowered", {"facecolor": "white", "edgecolor": style.ORANGE, "hatch": "//////"}),
    "at_high": ("raised", {"facecolor": BLUE, "edgecolor": BLUE}),
}


def available(study: StressFindings) -> Plots:
    tables = study.tables
    kinds = {
        "sweep": (sweep, "sweep" in tables),
        "breaking-points": (breaking_points, bool(_probed(study))),
        "tornado": (tornado, "inputs" in tables),
        "uncertain": (uncertain, "uncertain" in tables),
    }
    return {kind: partial(plot, study) for kind, (plot, applies) in kinds.items() if applies}


def _probed(study: StressFindings) -> list[tuple[StudiedDesign, Mapping[str, Any]]]:
    """Each assumption in turn, for the installed decision and then for the recommended one."""
    rows = [(one, row) for one in studied_designs(study) for row in one.table("assumptions")]
    order = list(dict.fromkeys(row["assumption"] for _, row in rows))
    probed = [(design, row) for design, row in rows if row["measure"]]
    return sorted(probed, key=lambda pair: order.index(pair[1]["assumption"]))


def breaking_points(study: StressFindings, panel: Panel) -> None:
    """For each assumption, the model's error against how far the assumption is broken."""
    rows = _probed(study)
    cells = panel.subplots(len(rows), 2.75)
    is_log = [_draw_probes(panel, axes, study, *row) for axes, row in zip(cells, rows, strict=True)]
    panel.caption(
        "How far each assumption can be broken",
        "Each point is a simulation with one assumption broken.",
        "Outside the band the scale is logarithmic." if any(is_log) else "",
    )


def _draw_probes(
    panel: Panel, axes: Axes, study: StressFindings, design: StudiedDesign, row: Mapping[str, Any]
) -> bool:
    assumption = assumption_of(study, row["assumption"])
    measure = row["first_to_fail"] or row["measure"]
    probes = [
        probe
        for probe in design.table("probes")
        if (probe["assumption"], probe["measure"]) == (assumption.key, measure)
        and probe["gap_low"] is not None
    ]
    about = "" if assumption.is_count else "about "
    at = f" at {about}{level_of(assumption, row['breaks_at'])}" if row["breaks_at"] else ""
    whose = f"\nfor {design.name}" if design.name else ""
    axes.set_title(f"{assumption.name.capitalize()}{whose}\n{row['finding']}{at}")
    if not probes:
        placeholder(axes, "too few events")
        return False
    absolute = study.settings["absolute_tolerance"] / abs(design.measures[measure]["analytic"])
    band = probes[0].get("tolerance") or max(study.settings["tolerance"], absolute)
    panel.key("tolerance", axes.axhspan(-band, band, color=style.PALE_GREEN, linewidth=0, zorder=0))
    axes.axhline(0, color=INK, linewidth=0.8)
    for verdict, props in VERDICT_MARKERS.items():
        if own := [probe for probe in probes if probe["verdict"] == verdict]:
            points = map(itemgetter("level", "gap", "gap_low", "gap_high"), own)
            panel.key(verdict, error_bars(axes, points, **props))
    if level := row["breaks_at"]:
        panel.key("breaking point", axes.axvline(level, **style.REFERENCE_LINE))
    levels = [probe["level"] for probe in probes]
    if assumption.is_count:
        style.linear_ticks(axes.xaxis, integer=True)
        axes.set_xlim(min(levels) - 0.5, max(levels) + 0.5)
    else:
        style.log_scale(axes, "x", percent=True)
        axes.set_xlim(min(*levels, level or 1) / 1.5, max(levels) * 1.5)
    low, high = min(p["gap_low"] for p in probes), max(p["gap_high"] for p in probes)
    is_log = style.scale_to_band(axes, "y", band, low, high)
    axes.yaxis.set_major_formatter(style.TickFormatter(percent=True, signed=True))
    axes.set(xlabel=assumption.breach.format("x"), ylabel=f"change in {short(measure, 22)}")
    return is_log


def tornado(study: StressFindings, panel: Panel) -> None:
    """A tornado diagram: the change in the answer as each input is lowered and raised."""
    table = study.tables["inputs"]
    measures = list(dict.fromkeys(row["measure"] for row in table))[:MAX_MEASURES]
    rows = {(row["measure"], row["input"]): row for row in table}
    ranked = [row for row in table if row["measure"] == measures[0]]
    groups = {
        f"{what} moved by {step}": [row["input"] for row in own[:limit]]
        for what, step, own, limit in group_by_step(ranked)
    }
    shown = [rows[measures[0], key] for keys in groups.values() for key in keys]
    grid = panel.grid([0.24 * len(keys) for keys in groups.values()], len(measures), sharey="row")
    panel.height += 0.75 * len(groups)
    for cells, (title, keys) in zip(grid, groups.items(), strict=True):
        for axes, measure in zip(cells, measures, strict=True):
            style.label_rows(axes, keys, 38)
            _draw_bars(panel, axes, [rows[measure, key] for key in keys])
            axes.set_xlabel(f"change in {short(measure, 24)}")
        cells[0].set_title(title)
    panel.caption(
        f"The inputs that move the answer most{installed(study).mention(', for')}",
        subset_note(len(shown), len(ranked), "These are the {} that matter most"),
        "A value that is not allowed has no bar." if any(row["problem"] for row in shown) else "",
        complement_note(shown),
    )


def _draw_bars(panel: Panel, axes: Axes, rows: Table) -> None:
    for place, row in enumerate(rows):
        ends = {side: row[side] for side in _SIDES if row[side] is not None}
        base = row["analytic"]
        changes = {side: (end - base) / abs(base) for side, end in ends.items()}
        # Near an optimum both changes go the same way, and must not hide each other.
        is_split = len(changes) == 2 and math.prod(changes.values()) > 0
        for side, change in changes.items():
            label, props = _SIDES[side]
            y = place + is_split * (0.17 if side == "at_high" else -0.17)
            if math.isfinite(change):
                axes.barh(y, change, 0.3 if is_split else 0.6, linewidth=0.6, **props)
            else:
                axes.text(0, y, f" infinite if {label}", va="center", size=SMALL, color=GREY)
    for label, props in _SIDES.values():
        panel.key(f"input {label}", Patch(linewidth=0.6, **props))
    axes.use_sticky_edges = False
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.grid(True, axis="x")
    axes.xaxis.set_major_formatter(style.TickFormatter(percent=True, signed=True))


def uncertain(study: StressFindings, panel: Panel) -> None:
    """The empirical CDF of the answer over draws of the inputs, and their total Sobol indices."""
    names = list(dict.fromkeys(row["measure"] for row in study.tables["uncertain"]))
    shown, indices = names[:MAX_MEASURES], study.tables.get("sobol", ())
    inputs = list(dict.fromkeys(row["input"] for row in indices))[:MAX_SOBOL_INPUTS]
    grid = panel.grid([2.6, 0.3 * len(inputs) + 0.4] if inputs else [2.6], len(shown), sharey="row")
    for axes, name in zip(grid[0], shown, strict=True):
        _draw_ecdf(panel, axes, study, name)
    grid[0][0].set_ylabel("share of draws below")
    for axes, name in zip(grid[-1] if inputs else (), shown, strict=False):
        own = {row["input"]: row for row in indices if row["measure"] == name}
        style.label_rows(axes, inputs, 30)
        for place, row in ((place, own[key]) for place, key in enumerate(inputs) if key in own):
            axes.barh(place, row["total"], 0.55, color=style.SKY)
            axes.hlines(place, row["total_low"], row["total_high"], color=INK, linewidth=1)
        axes.set(xlim=(0, 1), xlabel="share of variance (total Sobol index)")
        axes.xaxis.set_major_formatter(style.TickFormatter(percent=True))
    is_open = any(None in (row["low"], row["high"]) for row in study.tables["uncertain"])
    panel.caption(
        f"The answer when the inputs are uncertain{installed(study).mention(', for')}",
        f"From {study.tables['uncertain'][0]['draws']:,} draws of the inputs.",
        f"Lines across are {percent(study.settings['confidence'], 9)} intervals.",
        "An end that so few draws cannot bound is left off." if is_open else "",
        subset_note(len(shown), len(names), "These are {} measures"),
    )


def _draw_ecdf(panel: Panel, axes: Axes, study: StressFindings, name: str) -> None:
    values = np.sort([row[name] for row in study.tables["draws"] if row[name] is not None])
    shares = np.arange(1, len(values) + 1) / len(values)
    panel.key("draws", axes.plot(style.floats(values), shares, color=BLUE, ds="steps-post")[0])
    for row in (row for row in study.tables["uncertain"] if row["measure"] == name):
        ends = style.floats(row[key] for key in ("low", "value", "high"))
        props: Props = {"color": INK, "lw": 1, "marker": "o", "markevery": [1], "markersize": 3.5}
        panel.key("5%, 50% and 95% quantiles", axes.plot(ends, [row["quantile"]] * 3, **props)[0])
    given = study.measures[name]["analytic"]
    panel.key("as given", axes.axvline(given, color=GREY, linewidth=0.9, linestyle=":"))
    for requirement in map(Requirement.parse, study.settings["require"]):
        if requirement.measure == name:
            line = axes.axvline(requirement.limit, color=RED, linewidth=1.1, linestyle=style.DASHED)
            sign = "≤" if requirement.is_upper else "≥"
            panel.key(f"required: {sign} {number(requirement.limit)}", line)
    if style.spans_decades(values, 30):
        style.log_scale(axes, "x")
    axes.set(xlabel=measure_label(study, name), ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(style.TickFormatter(percent=True))
