"""The plots of load sharing: unreliability over time, phase-type fits, and a sample path."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relicheck.analytic.contract import Table
from relicheck.compare.findings import main_estimate
from relicheck.present.contract import ModelPlot, ModelPlots, PlotContext
from relicheck.present.formatting import duration, listed, number, percent, plural
from relicheck.present.models.load_sharing.state_plot import states
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, error_bars, subset_note
from relicheck.present.plots.style import BLUE, INK, RED, SILVER, SKY, Props, short
from relicheck.present.timeline import FAILURE, IN_REPAIR, WAITING, WORKING, Bar, Glyphs, Timeline
from relicheck.scenarios.models import is_of_part
from relicheck.scenarios.models.load_sharing import LoadSharing
from relicheck.simulate.trace import Event

MISSION_TIMES = 8  # that are simulated, evenly spaced up to the horizon
MAX_CUT_SETS = 4  # more curves could not be told apart
MAX_FITS = 6  # two rows of three
_LINE_STYLES = ((INK, "-", "o"), *style.LINE_STYLES)
_FASTER = Bar("ageing faster", SKY, 0.3)
_STANDBY = Bar("on standby", SILVER, 0.12, hollow=True)


def curves(context: PlotContext[LoadSharing], panel: Panel) -> None:
    """The unreliability and the likeliest cut sets against time, solved and simulated."""
    findings, scenario, provider = context.findings, context.scenario, context.provider
    table = findings.tables.get("curves", ())
    cut_sets = _cut_sets(context, table)
    names = ["unreliability", *cut_sets[: MAX_CUT_SETS if cut_sets[1:] else 0]]
    times = scenario.horizon * np.arange(1, MISSION_TIMES + 1) / MISSION_TIMES
    simulated, source = [], f"small simulations of {MISSION_TIMES} mission times"
    if not provider.can_simulate:
        times, source = times[-1:], "the saved simulation"
        own = {name: main_estimate(one) for name, one in findings.measures.items() if one.estimates}
        simulated = [own] if own.keys() & names else []
    elif findings.events is not None or not table:
        simulated = provider.estimates([{"horizon": t} for t in times.tolist()], names)
    labels = dict(zip(names, style.distinct(names, 40), strict=True))
    axes, last = panel.axes(3.1), []
    for name, (colour, dash, marker) in zip(names, _LINE_STYLES, strict=False):
        props: Props = {"color": colour, "linestyle": dash if table else "none"}
        props["linewidth"] = 2.2 if name == "unreliability" else 1.2
        if table:
            axes.plot([row["time"] for row in table], [row[name] for row in table], **props)
            last.append(table[-1][name])
        if simulated and name in simulated[0]:
            found = [(one[name].estimate, one[name].low, one[name].high) for one in simulated]
            estimate, low, high = map(style.floats, zip(*found, strict=True))
            if name == "unreliability":
                axes.fill_between(times, low, high, color=colour, alpha=0.14, linewidth=0)
            points = zip(times, estimate, low, high, strict=True)
            error_bars(axes, points, color=colour, marker=marker)
            last.append(estimate[-1])
        (key,) = axes.plot([], [], marker=marker if simulated else "", markersize=3.5, **props)
        panel.key(labels[name], key)
        if name in findings.measures and (claim := findings.measures[name].claim) is not None:
            panel.key("claim", axes.plot(times[-1], claim, "X", color=RED, markersize=8)[0])
    if style.spans_decades([value for value in last if value > 0]):
        style.log_scale(axes, "y")
    else:
        axes.set_ylim(bottom=0)
    axes.set_xlim(0, 1.02 * scenario.horizon)
    axes.set(xlabel=style.with_unit("time", scenario.time_unit), ylabel="probability")
    sure = percent(provider.settings.confidence, 9)
    subset = subset_note(len(names) - 1, len(cut_sets), "These are the {} likeliest sets")
    panel.caption(
        "The probability of failure over time" + (", in all and by cut set" if names[1:] else ""),
        "Lines are the solver's." if table else "",
        f"Points and their {sure} intervals are from {source}." if simulated else "",
        subset if names[1:] else "",
    )


def _cut_sets(context: PlotContext[LoadSharing], table: Table) -> list[str]:
    """The names of the cut sets' measures, the likeliest first."""
    if table:
        return [row["measure"] for row in context.findings.tables["cut_sets"]]
    sizes = {
        name: main_estimate(measure).estimate or 0
        for name, measure in context.findings.measures.items()
        if is_of_part(context.given, name) and measure.estimates
    }
    return sorted(sizes, key=lambda name: -sizes[name])


def phases(context: PlotContext[LoadSharing], panel: Panel) -> None:
    """Each distribution's CDF, and that of the phase-type fit which the solver uses for it."""
    rows = [row for row in context.findings.tables["phases"] if row["ages"]]
    alike: dict[tuple[object, ...], list[Mapping[str, Any]]] = {}
    for row in rows:
        if row["chain"] == rows[0]["chain"]:
            alike.setdefault((row["law"], row["phases"], *row["true"]), []).append(row)
    shown = list(alike.values())[:MAX_FITS]
    unit = context.scenario.time_unit
    columns = 2 if len(shown) in (2, 4) else 3
    cells = panel.subplots(len(shown), 2.3, columns)
    for axes, group in zip(cells, shown, strict=True):
        row, units = group[0], [short(one["unit"], 14) for one in group]
        (true,) = axes.plot(row["ages"], row["true"], color=INK)
        (dots,) = axes.plot(row["ages"][::2], row["fitted"][::2], "o", color=BLUE, mfc="none", ms=4)
        gap = np.abs(np.subtract(row["true"], row["fitted"])).max()
        count = plural(row["phases"], "phase")
        axes.set_title(short(f"{row['law']} of {listed(units, 3)}", 72 // len(cells[:columns])))
        is_high = row["true"][len(row["true"]) // 2] > row["true"][-1] / 2
        words = f"{count}\nlargest gap {number(gap, 1)}"
        corner = {"va": "bottom", "ha": "right"} if is_high else {"va": "top", "ha": "left"}
        place = (0.98, 0.08) if is_high else (0.03, 0.96)
        axes.text(*place, words, corner, size=style.SMALL, transform=axes.transAxes)
        axes.set_xlabel(style.with_unit("age" if row["law"] == "life" else "time", unit))
        axes.set_ylabel("probability ended" if axes in cells[::columns] else "")
        panel.key("true law", true)
        panel.key("phase-type fit", dots)
    panel.caption(
        "The phases that stand for each law",
        "The solver replaces a law by exponential phases, fitted over the ages that matter.",
        subset_note(len(shown), len(alike), "These are the first {} fits"),
    )


def history(context: PlotContext[LoadSharing], panel: Panel) -> None:
    events = context.provider.history()
    starts = {event.subject: event for event in events if event.event == "starts"}
    timeline = Timeline(events, list(starts), _glyphs)
    axes, last = panel.axes(timeline.height), events[-1]
    unit = short(context.scenario.time_unit or "", 16)
    when = duration(last.time, unit, 4)
    ending = {
        "fails": f"The system fails at {when}.",
        "survives the mission": "The system survives the mission.",
    }
    timeline.draw(panel, axes, context, ending.get(last.event, ""))
    if last.event == "fails" and last.time <= timeline.end:
        line = axes.axvline(last.time, color=RED, linestyle=(0, (3, 2)), clip_on=False)
        panel.key("system failure", line)


def _glyphs(event: Event) -> Glyphs:
    speed = event.details["speed"]
    if isinstance(speed, int | float):
        if speed > 1:
            return _FASTER, None
        return (WORKING if speed else _STANDBY), None
    if event.event.startswith("fails"):
        return WAITING, FAILURE
    # A repaired unit is at rest until it is given a speed, which is mostly at once.
    return {"repair starts": IN_REPAIR, "repair ends": _STANDBY}.get(event.event), None


def _has_curves(context: PlotContext[LoadSharing]) -> bool:
    has_data = "curves" in context.findings.tables or "unreliability" in context.findings.measures
    return has_data or context.provider.can_simulate


def _has_phases(context: PlotContext[LoadSharing]) -> bool:
    return any(row["ages"] for row in context.findings.tables.get("phases", ()))


PLOTS: ModelPlots[LoadSharing] = {
    "curves": ModelPlot(curves, _has_curves),
    "history": ModelPlot(history, needs_history=True),
    "phases": ModelPlot(phases, _has_phases),
    "states": ModelPlot(states, lambda context: context.is_solved),
}
