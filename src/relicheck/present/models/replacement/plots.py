"""The plots of preventive replacement: cost against the interval, and a history."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from relicheck.analytic.contract import Table
from relicheck.analytic.models.replacement.policies import NEAR_BEST
from relicheck.arrays import Floats
from relicheck.present.contract import ModelPlot, ModelPlots, PlotContext
from relicheck.present.formatting import percent
from relicheck.present.models.replacement.summary import Row, interval_text, objective_name
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, error_bars, subset_note
from relicheck.present.plots.style import BLUE, GREEN, INK, MIST, ORANGE, RED, short
from relicheck.present.timeline import FAILURE, WORKING, Bar, Glyphs, Marker, Timeline
from relicheck.scenarios.base import real_world
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.replacement import Replacement, ReplacementReality
from relicheck.simulate.trace import Event

POINTS = 6  # simulated on each curve
HEADROOM = 2.5  # times the least cost: both ends rise without bound, and would flatten the minimum
_REPLACEMENT = Marker("planned replacement", "o", GREEN, 3.5)
_DOWN_PLANNED = Bar("down, as planned", ORANGE, 0.5, "//////", hollow=True)
_DOWN_FAILED = Bar("down after a failure", RED, 0.5)


def cost(context: PlotContext[Replacement], panel: Panel) -> None:
    scenario, tables = context.given, context.findings.tables
    rows = {row["part"]: row for row in tables["parts"]}
    names = list(dict.fromkeys(row["part"] for row in tables["curves"]))
    given = {part.name: part.planned_interval for part in scenario.part}
    cells = panel.subplots(len(names), 3.1 if len(names) == 1 else 2.4)
    for name, label, axes in zip(names, style.distinct(names), cells, strict=True):
        curve = [row for row in tables["curves"] if row["part"] == name]
        in_view = _curves(panel, axes, curve, rows[name])
        _marks(panel, axes, rows[name], given[name])
        if context.provider.can_simulate and (points := list(_simulated(context, name, in_view))):
            panel.key("simulated", error_bars(axes, points, color=ORANGE, marker="s"))
        interval = interval_text(rows[name], short(scenario.time_unit or "", 16))
        axes.set_title(f"{label}: {interval}")
        axes.set_xlabel(style.with_unit("interval", scenario.time_unit))
        axes.set_ylabel(short(objective_name(scenario)))
    what = "Cost" if scenario.goal.minimize == "cost_rate" else "Unavailability"
    shown = [rows[name] for name in names]
    panel.caption(f"{what} against the replacement interval", *_notes(context, panel, shown))


def _notes(context: PlotContext[Replacement], panel: Panel, shown: Table) -> Iterator[str]:
    scenario = context.given
    if "simulated" in panel.keys:
        confidence = percent(context.provider.settings.confidence, 9)
        yield f"Each part's simulated points have simultaneous {confidence} confidence intervals."
        if scenario.reality != ReplacementReality():
            yield "They obey [reality], and the curves do not."
    if any(row["interval"] is None for row in shown):
        yield "Never is the limit of ever longer intervals, which may lie far beyond those shown."
    planned = sum(part.policy != "run-to-failure" for part in scenario.part)
    yield subset_note(len(shown), planned, "These are the {} parts that weigh most")


def _curves(panel: Panel, axes: Axes, curve: Table, row: Row) -> Floats:
    """Gives the intervals at which the total is in view."""
    intervals, planned, failures = (
        style.column(curve, key) for key in ("interval", "planned", "failures")
    )
    total = planned + failures
    panel.key("total", axes.plot(intervals, total, color=INK, linewidth=2.2, zorder=3)[0])
    panel.key("planned replacements", axes.plot(intervals, planned, color=BLUE, ls="-.", lw=1.3)[0])
    panel.key("failures", axes.plot(intervals, failures, color=RED, ls=style.DASHED, lw=1.3)[0])
    least = np.fmin.reduce(total, initial=np.inf)
    top = max(HEADROOM * least, 1.2 * (row["value"] or 0))
    if row["outcome"] == "at-limit" or not 0 < top < np.inf:
        top = np.fmax.reduce(total, initial=0) or 1
    if row["never"] is not None and row["never"] < HEADROOM * top:
        top = max(top, 1.1 * row["never"])
    axes.set(xlim=(0, intervals[-1]), ylim=(0, top))
    return intervals[total < top]


def _marks(panel: Panel, axes: Axes, row: Row, given: float) -> None:
    if row["outcome"] != "given" and given < axes.get_xlim()[1]:
        panel.key("interval given", axes.axvline(given, color=GREEN, linewidth=1.1, zorder=1))
    if row["never"] is not None and row["never"] < axes.get_ylim()[1]:
        line = axes.axhline(row["never"], color=style.GREY, linewidth=1.1, linestyle=":")
        panel.key("never replacing early", line)
    if row["interval"] and row["value"] is not None:
        place = row["interval"], row["value"]
        (point,) = axes.plot(*place, "o", color=INK, mfc="white", ms=7, zorder=5)
        panel.key("as given" if row["outcome"] == "given" else "best", point)
    if row["near_low"] is not None:
        ends = row["near_low"], row["near_high"] or axes.get_xlim()[1]
        band = axes.axvspan(*ends, color=MIST, linewidth=0, zorder=0)
        panel.key(f"within {percent(NEAR_BEST)} of the best", band)


def _simulated(
    context: PlotContext[Replacement], name: str, intervals: Floats
) -> Iterator[tuple[float | None, ...]]:
    """The part by itself, in the world that `[reality]` describes, at a few of the intervals."""
    if not intervals.size:
        return
    world = real_world(context.scenario)
    part = next(part for part in world.to_dict()["part"] if part["name"] == name)
    chosen = intervals[np.linspace(0, len(intervals) - 1, 2 * POINTS + 1).astype(int)[1::2]]
    alone = {"uncertain": {}, "reality.set": {}, "discount_rate": world.discount_rate}
    changes = [alone | {"part": [part | {"interval": interval}]} for interval in chosen.tolist()]
    measure = f"{context.given.goal.minimize}[{name}]"
    try:
        estimates = context.provider.estimates(changes, [measure])
    except InputError:  # late replacements can leave a repaired part failing without end
        return
    for interval, found in zip(chosen, estimates, strict=True):
        yield interval, found[measure].estimate, found[measure].low, found[measure].high


def history(context: PlotContext[Replacement], panel: Panel) -> None:
    events = context.provider.history()
    traced = {event.subject for event in events}
    names = [part.name for part in context.given.part if part.name in traced]
    # A part is down only from an event that its restart follows.
    stops: set[int] = set()
    last: dict[str, int] = {}
    for event in events:
        if event.event == "restart":
            stops.add(last[event.subject])
        last[event.subject] = id(event)

    def glyphs(event: Event) -> Glyphs:
        if event.event == "restart":
            return WORKING, None
        is_failure = event.event == "failure"
        bar, marker = (_DOWN_FAILED, FAILURE) if is_failure else (_DOWN_PLANNED, _REPLACEMENT)
        return bar if id(event) in stops else None, marker

    timeline = Timeline(events, names, glyphs)
    some = subset_note(len(names), len(context.given.part), "Parts followed: {}")
    timeline.draw(panel, panel.axes(timeline.height), context, some)


PLOTS: ModelPlots[Replacement] = {
    "cost": ModelPlot(cost, lambda context: "curves" in context.findings.tables),
    "history": ModelPlot(
        history,
        lambda context: any(part.has_cycles for part in context.scenario.part),
        needs_history=True,
    ),
}
