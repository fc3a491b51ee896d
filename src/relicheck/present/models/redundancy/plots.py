"""The plots of redundancy allocation: the Pareto frontier of output and cost, and a history."""

from collections.abc import Iterator, Mapping

from relicheck.analytic.contract import Table
from relicheck.present.contract import ModelPlot, ModelPlots, PlotContext
from relicheck.present.formatting import number
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel
from relicheck.present.plots.style import BLUE, GREY, INK, RED, Props, short
from relicheck.present.timeline import FAILURE, IN_REPAIR, WAITING, WORKING, Glyphs, Timeline
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.redundancy import Redundancy

MAX_DOTS = 30  # on a longer frontier they would run together
_GLYPHS: dict[str, Glyphs] = {
    "failed": (WAITING, FAILURE),
    "taken down": (WAITING, FAILURE),
    "repair started": (IN_REPAIR, None),
    "repaired": (WORKING, None),
}
# The two choices are often the same design, so one marker fits inside the other.
_DESIGNS: dict[str, Props] = {
    "exact optimum": {"marker": "o", "color": BLUE, "markersize": 6},
    "paper's method": {"marker": "D", "color": RED, "markersize": 9, "markerfacecolor": "none"},
    "as given": {"marker": "s", "color": INK, "markersize": 5.5},
}


def frontier(context: PlotContext[Redundancy], panel: Panel) -> None:
    scenario, tables = context.scenario, context.provider.tables_of_optimum()
    if not (table := tables.get("frontier")) or scenario.goal is None:
        raise InputError("the search gave no frontier for this goal")
    resource = table[0]["resource"]
    used, lost = style.column(table, "used"), style.column(table, "lost_output")
    designs = list(_designs(context, tables, resource))
    left, right = panel.subplots(2, 2.9)
    # Output is full_output - loss on the left, and the loss itself is on the right.
    for axes, base, sign in ((left, scenario.full_output, -1), (right, 0, 1)):
        (line,) = axes.plot(used, base + sign * lost, color=GREY, lw=1.2, drawstyle="steps-post")
        line.set(marker="o" if len(table) <= MAX_DOTS else "", markersize=2.5)
        panel.key("frontier", line)
        for label, amount, loss in designs:
            (point,) = axes.plot(amount, base + sign * loss, ls="none", zorder=4, **_DESIGNS[label])
            panel.key(label, point)
        if (limit := scenario.goal.limits.get(resource, 0)) and limit <= 1.2 * used.max():
            panel.key(f"limit, {number(limit)}", axes.axvline(limit, **style.REFERENCE_LINE))
        if target := scenario.goal.output:
            line = axes.axhline(base + sign * (scenario.full_output - target), color=INK, ls=":")
            panel.key(f"target, {number(target)}", line)
        axes.set_xlabel(short(resource))
    left.set_ylabel("expected output")
    right.set_ylabel("lost output")
    if style.spans_decades(lost[lost > 0], 10):
        style.log_scale(right, "y")
    is_proven = all(row["proven"] for row in table)
    panel.caption(
        f"Output against {short(resource)}: the best design for each budget",
        f"Lost output is what is missing from the full {number(scenario.full_output)}.",
        "" if is_proven else "Some steps are the best found, not proven best.",
    )


def _designs(
    context: PlotContext[Redundancy], tables: Mapping[str, Table], resource: str
) -> Iterator[tuple[str, float, float]]:
    """The designs to mark, each with what it uses and the output that it loses."""
    for row in tables["frontier"]:
        if row["optimum"]:
            yield "exact optimum", row["used"], row["lost_output"]
    for row in tables.get("comparison", ())[1:]:
        yield "paper's method", row["uses"][resource], row["lost_output"]
    lost = context.findings.measures.get("lost_output")
    if lost and lost.analytic is not None and not context.findings.optimized:
        elements = context.scenario.element
        makes = (make for element in elements for make in element.installed())
        yield "as given", sum(make.uses.get(resource, 0) * n for make, n in makes), lost.analytic


def history(context: PlotContext[Redundancy], panel: Panel) -> None:
    scenario, events = context.scenario, context.provider.history()
    order = {element.name: place for place, element in enumerate(scenario.element)}
    failed = {event.subject for event in events if event.event in _GLYPHS}
    units = sorted(
        failed, key=lambda u: (order.get(u, order.get(u.rpartition(" ")[0], 0)), len(u), u)
    )
    timeline = Timeline(events, units, lambda event: _GLYPHS.get(event.event, (None, None)))
    (above,), (axes,) = panel.grid([1.1, timeline.height], sharex=True)
    outputs = style.floats(float(event.details["output"] or 0) for event in events)
    above.plot([event.time for event in events], outputs, color=BLUE, drawstyle="steps-post")
    above.set(ylabel="output", ylim=(-0.04 * scenario.full_output, 1.08 * scenario.full_output))
    style.linear_ticks(above.yaxis, 3)
    remark = "Units that never failed in it are left out." if units else "No unit failed in it."
    timeline.draw(panel, axes, context, remark)
    if not any(make.life for element in scenario.element for make, _ in element.installed()):
        axes.set_xlabel("share of the mission")


def _has_frontier(context: PlotContext[Redundancy]) -> bool:
    return bool(context.is_solved and context.scenario.goal and context.scenario.resources())


PLOTS: ModelPlots[Redundancy] = {
    "frontier": ModelPlot(frontier, _has_frontier),
    "history": ModelPlot(history, needs_history=True),
}
