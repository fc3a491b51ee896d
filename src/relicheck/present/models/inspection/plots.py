"""The plots of periodic inspection: cost against the interval, the schedule, and a history."""

import math
from collections import Counter
from functools import partial

import numpy as np

from relicheck.present.contract import ModelPlot, ModelPlots, PlotContext
from relicheck.present.formatting import duration
from relicheck.present.models.inspection.summary import unit
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, subset_note
from relicheck.present.plots.style import BLUE, GREEN, GREY, INK, MIST, RED, Props, short
from relicheck.present.timeline import FAILURE, WORKING, Bar, Glyphs, Marker, Timeline
from relicheck.scenarios.models.inspection import LINE, Inspection
from relicheck.simulate.trace import Event

MAX_ROWS = 16  # of the calendar, which then fills half a page
MIN_VISITS = 12  # enough to show the pattern repeat
MAX_VISITS = 24  # more markers would touch
_COST_PARTS = ("visits", "inspections", "prevention", "repairs", "losses")
_HIDDEN = Bar("failed, not yet found", RED, 0.5)
_INSPECTION = Marker("inspected", "|", GREY)
_RENEWAL = Marker("renewed", "o", GREEN, 2.5)


def cost(context: PlotContext[Inspection], panel: Panel) -> None:
    scenario, table = context.scenario, context.findings.tables["cost_curve"]
    periods, total = style.column(table, "period"), style.column(table, "cost_rate")
    axes = panel.axes(3.1)
    panel.key("total", axes.plot(periods, total, color=INK, linewidth=2.2, zorder=3)[0])
    for part, (colour, dash, _) in zip(_COST_PARTS, style.LINE_STYLES, strict=False):
        if (costs := style.column(table, part)).any():
            panel.key(part, axes.plot(periods, costs, color=colour, linestyle=dash, lw=1.3)[0])
    own = float(np.interp(scenario.period, periods, total))
    if _has_visits(context):
        (point,) = axes.plot(scenario.period, own, "o", color=INK, mfc="white", ms=7, zorder=4)
        which = "best" if context.findings.optimized else "as given"
        panel.key(f"{which}: {_time(scenario, scenario.period)}", point)
    if near := context.findings.decision.get("near_best"):
        panel.key("nearly as cheap", axes.axvspan(*near, color=MIST, linewidth=0, zorder=0))
    if any(infeasible := [not row["allowed"] for row in table]):
        props: Props = {"facecolor": "none", "edgecolor": style.SILVER, "hatch": "///"}
        across = axes.get_xaxis_transform()
        hatching = axes.fill_between(periods, 0, 1, infeasible, transform=across, lw=0, **props)
        panel.key("breaks a limit", hatching)
    style.log_scale(axes, "x")
    axes.margins(x=0)
    # Both ends of the curve rise without bound, and would flatten the minimum.
    axes.set_ylim(0, min(1.05 * np.nanmax(total), max(2.2 * np.nanmin(total), 1.2 * own)) or 1)
    axes.set_xlabel(style.with_unit("period between visits", scenario.time_unit))
    axes.set_ylabel(f"cost {short(unit(scenario, 'cost_rate')) or 'rate'}")
    panel.caption(
        "Cost and its parts against the period between visits",
        "Each item keeps its strategy and its place in the calendar.",
    )


def calendar(context: PlotContext[Inspection], panel: Panel) -> None:
    scenario = context.scenario
    rows = _schedules(scenario)
    shown = rows[:MAX_ROWS]
    cycle = math.lcm(*(every for _, every, _ in shown))
    visits = min(cycle * math.ceil(MIN_VISITS / cycle), MAX_VISITS)
    axes = panel.axes(1.05 + 0.25 * len(shown))
    style.label_rows(axes, [name for name, *_ in shown])
    axes.vlines(range(1, visits + 1), -0.5, len(shown) - 0.5, color=MIST, zorder=0)
    for row, (_, every, is_renewed) in enumerate(shown):
        due = range(every, visits + 1, every)
        label, marker, colour = ("renew", "s", GREEN) if is_renewed else ("inspect", "o", BLUE)
        panel.key(label, axes.plot(due, [row] * len(due), marker, color=colour, ms=6)[0])
        style.label_right(axes, row, f"every {_time(scenario, every * scenario.period)}")
    axes.set(xlim=(0.4, visits + 0.6), xlabel="visit")
    style.linear_ticks(axes.xaxis, 20, integer=True)
    period = scenario.period
    conversions = partial(np.multiply, period), partial(np.multiply, 1 / period)
    above = axes.secondary_xaxis("top", functions=conversions)
    above.set_xlabel(style.with_unit("time", scenario.time_unit))
    style.linear_ticks(above.xaxis, 7)
    repeats = 1 < cycle < 10**6 and shown == rows
    panel.caption(
        "The calendar of visits",
        f"The crew goes out every {_time(scenario, period)}.",
        f"The pattern repeats after {cycle:,} visits." if repeats else "",
        subset_note(len(shown), len(rows), "These are the {} most frequent routines"),
    )


def _schedules(scenario: Inspection) -> list[tuple[str, int, bool]]:
    """A row for each item, or if they are many one for all that are treated alike."""
    rows = [(one.name, one.every, one.strategy == "renew") for one in scenario.object]
    rows += [(LINE, scenario.line.every, False)] if scenario.line else []
    if len(rows) <= MAX_ROWS:
        return rows
    alike: dict[tuple[int, bool], list[str]] = {}
    for name, every, is_renewed in rows:
        alike.setdefault((every, is_renewed), []).append(name)
    return [
        (f"{len(names):,} items" if names[1:] else names[0], *schedule)
        for schedule, names in sorted(alike.items())
    ]


def history(context: PlotContext[Inspection], panel: Panel) -> None:
    scenario = context.scenario
    names = [one.name for one in scenario.object] + ([LINE] if scenario.line else [])
    timeline = Timeline(context.provider.history(), names, partial(_glyphs, Counter()))
    timeline.draw(panel, panel.axes(timeline.height), context)


def _glyphs(hidden: Counter[str], event: Event) -> Glyphs:
    """`hidden` counts each item's failures, since the line can have several at once."""
    if event.event == "failure":
        hidden[event.subject] += 1
        return _HIDDEN, FAILURE
    if event.event == "repair":
        hidden[event.subject] -= 1
        return (_HIDDEN if hidden[event.subject] else WORKING), None
    return None, {"look": _INSPECTION, "prevention": _RENEWAL}.get(event.event)


def _time(scenario: Inspection, time: float) -> str:
    return duration(time, short(scenario.time_unit or "", 16), 4)


def _has_visits(context: PlotContext[Inspection]) -> bool:
    return context.findings.decision.get("outcome") != "never"


PLOTS: ModelPlots[Inspection] = {
    "cost": ModelPlot(cost, lambda context: "cost_curve" in context.findings.tables),
    "calendar": ModelPlot(calendar, _has_visits),
    "history": ModelPlot(history, _has_visits, needs_history=True),
}
