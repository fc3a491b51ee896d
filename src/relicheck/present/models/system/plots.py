"""The plots of a system: designs, unavailability over time, importance, structure and history."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from relicheck.analytic.contract import Table
from relicheck.present.contract import ModelPlot, ModelPlots, PlotContext
from relicheck.present.formatting import number, percent
from relicheck.present.models.system import block_diagram, fault_tree
from relicheck.present.models.system.history import history
from relicheck.present.models.system.summary import ranked, when
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, error_bars, subset_note
from relicheck.present.plots.style import BLUE, INK, RED, SKY, short
from relicheck.scenarios.models.system import System
from relicheck.scenarios.models.system.goal import criterion_of, targets_of

MISSION_TIMES = 7  # that are simulated; a prime number, so that they seldom fall in step with tests
MAX_BARS = 14  # more would not fit on half a page
_CURVES = {"point_unavailability": "unavailability", "unreliability": "unreliability"}


def curves(context: PlotContext[System], panel: Panel) -> None:
    """The point unavailability and the unreliability from new, solved and simulated."""
    findings, scenario, provider = context.findings, context.scenario, context.provider
    table = findings.tables.get("curves", ())
    is_restored = any(block.repair or block.test for block in scenario.unit)
    names = [name for name in _CURVES if not table or name in table[0]][: 1 + is_restored]
    times = (scenario.horizon or 0) * np.arange(1, MISSION_TIMES + 1) / MISSION_TIMES
    simulated = []
    if provider.can_simulate and findings.events is not None:
        simulated = provider.estimates([{"horizon": time} for time in times.tolist()], names)
    rows = panel.grid([2.5, 1.6][: len(names)], sharex=True)
    for (axes,), name in zip(rows, names, strict=True):
        if table:
            _draw_curve(panel, axes, table, name)
        if simulated:
            found = [(one[name].estimate, one[name].low, one[name].high) for one in simulated]
            points = ((time, *one) for time, one in zip(times, found, strict=True))
            panel.key("simulated", error_bars(axes, points, color=INK, marker="o"))
        axes.set(ylabel=_CURVES[name], ylim=(0, None), xlim=(0, 1.02 * times[-1]))
    _draw_level(context, panel, rows[0][0], "mean_unavailability", "mean over the mission")
    rows[-1][0].set_xlabel(style.with_unit("time", scenario.time_unit))
    sure = percent(provider.settings.confidence, 9)
    panel.caption(
        "Unavailability over time, from new",
        "Availability is 1 less this.",
        "Unreliability is the probability of a first failure by then." if names[1:] else "",
        f"Points and their {sure} intervals are from small simulations." if simulated else "",
    )


def periodic_curve(context: PlotContext[System], panel: Panel) -> None:
    """The sawtooth of the steady state under proof tests."""
    axes, table = panel.axes(2.7), context.findings.tables["periodic_curve"]
    _draw_curve(panel, axes, table, "point_unavailability")
    _draw_level(context, panel, axes, "unavailability", "average (PFDavg)")
    axes.set(ylabel="unavailability", ylim=(0, None))
    axes.set_xlabel(style.with_unit("time", context.scenario.time_unit))
    panel.caption(
        "Unavailability between proof tests, in the long run",
        "Hidden failures build up until a test finds them. Availability is 1 less this.",
    )


def _draw_curve(panel: Panel, axes: Axes, table: Table, name: str) -> None:
    (line,) = axes.plot(style.column(table, "time"), style.column(table, name), color=BLUE, lw=1.3)
    panel.key("solved", line)


def _draw_level(
    context: PlotContext[System], panel: Panel, axes: Axes, name: str, label: str
) -> None:
    if (measure := context.findings.measures.get(name)) and measure.analytic is not None:
        line = axes.axhline(measure.analytic, color=RED, linewidth=0.9, linestyle=style.DASHED)
        panel.key(f"{label}, {number(measure.analytic, 3)}", line)


def importance(context: PlotContext[System], panel: Panel) -> None:
    table = context.findings.tables["importance"]
    shown = ranked(table)[:MAX_BARS]
    ((left, right),) = panel.grid([0.7 + 0.24 * len(shown)], 2, sharey=True)
    rows = np.arange(len(shown))
    left.barh(rows, style.column(shown, "fussell_vesely"), 0.6, color=SKY)
    left.xaxis.set_major_formatter(style.TickFormatter(percent=True))
    left.set_xlabel("Fussell-Vesely")
    raw = style.column(shown, "raw")
    right.hlines(rows, 1, raw, color=BLUE, linewidth=0.9)
    right.plot(raw, rows, "o", color=BLUE)
    if style.spans_decades([1, *raw], 20):
        style.log_scale(right, "x")
    right.set_xlabel("risk achievement worth (RAW)")
    for axes in (right, left):
        style.label_rows(axes, [row["unit"] for row in shown], 24)
        axes.grid(True, axis="x")
    panel.caption(
        short(f"Importance{when(context.scenario)}", 76),
        "Fussell-Vesely is the share of the unavailability in which a unit has a part.",
        "RAW is the factor by which the unavailability rises if all units of that name are failed.",
        subset_note(len(shown), len(table), "These are the first {}"),
    )


def designs(context: PlotContext[System], panel: Panel) -> None:
    """The best design, the given one and the best one's neighbours, against the goal."""
    axes, goal = panel.axes(2.7), context.given.goal
    assert goal
    best, *others = context.findings.tables["designs"]
    given = [row for row in others if row["design"] == "as given"]
    near = [row for row in others if row not in given]
    looks: dict[str, tuple[Table, dict[str, Any]]] = {
        "one choice away": (near, {"color": SKY, "marker": "o"}),
        "as given": (given, {"color": INK, "marker": "s", "mfc": "none", "ms": 9}),
        "best": ([best], {"color": BLUE, "marker": "D"}),
    }
    for label, (rows, look) in looks.items():
        if rows:
            points = style.column(rows, "cost"), style.column(rows, "value")
            panel.key(label, axes.plot(*points, linestyle="none", **look)[0])
    limit: dict[str, Any] = {"color": RED, "linewidth": 0.9, "linestyle": style.DASHED}
    if goal.budget is None:
        panel.key("target", axes.axhline(targets_of(goal)[criterion_of(goal)], **limit))
    else:
        panel.key("budget", axes.axvline(goal.budget, **limit))
    if style.spans_decades(row["value"] for row in (best, *others)):
        style.log_scale(axes, "y")
    axes.set(xlabel="cost", ylabel=criterion_of(goal).replace("_", " "))
    panel.caption("The best design and its neighbours", "All other plots are of the best design.")


def structure(context: PlotContext[System], panel: Panel) -> None:
    (fault_tree.draw if context.scenario.top else block_diagram.draw)(context, panel)


def _changes(context: PlotContext[System]) -> bool:
    return any(block.life for block in context.scenario.unit)


def _has_curves(context: PlotContext[System]) -> bool:
    findings = context.findings
    is_simulated = context.provider.can_simulate and findings.events is not None
    has_data = bool(findings.tables.get("curves")) or is_simulated
    is_timed = context.scenario.horizon and not context.scenario.holds_at_horizon_only
    return bool(is_timed) and _changes(context) and has_data


PLOTS: ModelPlots[System] = {
    "designs": ModelPlot(designs, lambda c: bool(c.findings.tables.get("designs"))),
    "curves": ModelPlot(curves, _has_curves),
    "sawtooth": ModelPlot(periodic_curve, lambda c: bool(c.findings.tables.get("periodic_curve"))),
    "importance": ModelPlot(importance, lambda c: len(c.findings.tables.get("importance", ())) > 1),
    "structure": ModelPlot(
        structure, lambda c: bool(c.scenario.top) or block_diagram.can_draw(c.scenario)
    ),
    "history": ModelPlot(history, _changes, needs_history=True),
}
