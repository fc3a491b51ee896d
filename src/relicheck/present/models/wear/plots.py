"""The plots of condition-based maintenance: degradation paths, income, and a history."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from relicheck.present.contract import ModelPlot, ModelPlots, PlotContext
from relicheck.present.formatting import duration, number, per_time, percent
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, subset_note
from relicheck.present.plots.style import BLUE, GREEN, GREY, INK, MIST, RED, Props, short
from relicheck.present.timeline import FAILURE, WORKING, Bar, Glyphs, Marker, Timeline
from relicheck.scenarios.models.wear import GradedSubsystem, Subsystem, Thresholds, Wear
from relicheck.simulate.trace import Event

MAX_SUBSYSTEMS = 4  # their paths fill a page
MAX_GRADES = 12  # that are labelled on an axis
INSPECTIONS = 24  # in a path: enough for a few cycles of wear and repair
PERIODS = 9  # on the income curve, each of which takes a solve
_IDLE = Bar("failed and idle", RED, 0.5)
_GRADED = Bar("between inspections", MIST, 0.12)
_ACTION_MARKERS = (
    ("o", BLUE),
    ("s", GREEN),
    ("^", style.ORANGE),
    ("D", INK),
    ("P", style.SKY),
    ("*", style.PINK),
)
_BASELINES = {
    "given policy": ("the scenario's policy", "s"),
    "given period": ("the scenario's period", "s"),
    "time-based": ("time-based maintenance", "^"),
    "run to failure": ("running to failure", "v"),
}


def paths(context: PlotContext[Wear], panel: Panel) -> None:
    scenario, events = context.scenario, context.provider.history()
    parts = scenario.subsystem[:MAX_SUBSYSTEMS]
    rows = panel.grid([2.5 if len(parts) == 1 else 1.85] * len(parts), sharex=True)
    for (axes,), part in zip(rows, parts, strict=True):
        own = [event for event in events if event.subject == part.name]
        axes.set_title(short(part.name, 60))
        if isinstance(part, GradedSubsystem):
            _draw_grades(panel, axes, part, own)
        elif part.policy:
            inspections = [n for n, event in enumerate(own) if event.event == "inspection"]
            _draw_wear(panel, axes, own[: inspections[: INSPECTIONS + 1][-1] + 1])
            _draw_thresholds(panel, axes, part.policy)
    axes.margins(x=0.01)
    axes.set_xlabel(style.with_unit("time", scenario.time_unit))
    panel.caption(
        "Simulated wear, and what the policy does about it",
        f"One history, with an inspection every {_period(scenario)}.",
        subset_note(len(parts), len(scenario.subsystem), "These are the first {} subsystems"),
    )


def _draw_wear(panel: Panel, axes: Axes, events: Sequence[Event]) -> None:
    panel.key("wear", axes.plot(*zip(*_path(events), strict=True), color=BLUE, linewidth=1.2)[0])
    for label, marker, colour, size in (("inspection", "o", BLUE, 3), ("failure", "X", RED, 7)):
        if places := [(e.time, _wear(e, "before")) for e in events if e.event == label]:
            props: Props = {"color": colour, "markersize": size, "markeredgewidth": 0, "zorder": 4}
            panel.key(label, axes.plot(*zip(*places, strict=True), marker, **props)[0])
    axes.set_ylabel("wear")
    axes.yaxis.set_major_formatter(style.TickFormatter(percent=True))
    axes.grid(False)


def _path(events: Sequence[Event]) -> Iterator[tuple[float, float]]:
    """The wear over time. The trace has it at each event, and the speed gives the curve between."""
    for event, following in pairwise([*events, events[-1]]):
        yield event.time, _wear(event, "before")
        yield event.time, (wear := _wear(event, "after"))
        if event.event == "start":
            for time in np.linspace(0, following.time - event.time, 12).tolist():
                use = float(event.details["speed"] or 0) * time
                yield event.time + time, wear + (1 - wear) * use / (1 + use)


def _wear(event: Event, when: str) -> float:
    return float(event.details[f"wear_{when}"] or 0)


def _draw_thresholds(panel: Panel, axes: Axes, policy: Thresholds) -> None:
    steps = [(wear, action, "working") for wear, action in policy.working[1:]]
    steps = sorted(steps + [(wear, action, "failed") for wear, action in policy.failed[1:]])
    top = max(axes.get_ylim()[1], 1.1 * max((wear for wear, *_ in steps), default=0))
    axes.set_ylim(-0.02 * top, top)
    height = -top
    for wear, action, status in steps:
        colour, dash = (INK, (0, (5, 3))) if status == "working" else (RED, (0, (1, 2)))
        line = axes.axhline(wear, color=colour, linewidth=0.8, linestyle=dash)
        panel.key(f"threshold if {status}", line)
        height = max(wear, height + 0.1 * top)  # labels of near thresholds make room
        if height <= top:
            style.label_right(axes, height, f"{short(action, 16)} from {percent(wear)}", colour)


def _draw_grades(panel: Panel, axes: Axes, part: GradedSubsystem, events: Sequence[Event]) -> None:
    grades = [part.grades.index(str(event.details["grade"])) for event in events]
    times = [event.time for event in events]
    (line,) = axes.plot(times, grades, color=BLUE, linewidth=1.2, drawstyle="steps-post")
    panel.key("grade, with its action at the right", line)
    named = range(0, len(part.grades), -(-len(part.grades) // MAX_GRADES))
    axes.set_yticks(named, [short(part.grades[place], 18) for place in named])
    axes.set_ylim(-0.4, len(part.grades) - 0.6)
    actions = {action.when: action.name for action in part.action} | (part.policy or {})
    for place in named:
        style.label_right(axes, place, short(actions[part.grades[place]], 18), INK)


def income(context: PlotContext[Wear], panel: Panel) -> None:
    scenario = context.scenario
    curve = _income_curve(context)
    periods, incomes = style.floats(curve), style.floats(curve.values())
    axes = panel.axes()
    panel.key("periods solved", axes.plot(periods, incomes, color=BLUE, marker="o", ms=2.5)[0])
    if (own := context.findings.measures.get("income_rate")) and own.analytic is not None:
        (point,) = axes.plot(scenario.period, own.analytic, "o", color=RED, markersize=7, zorder=5)
        which = "best" if "income_by_period" in context.findings.tables else "as given"
        panel.key(f"{which}: {_period(scenario)}", point)
    for row in context.findings.tables.get("gains", ()):
        label, marker = _BASELINES[row["over"]]
        if row["period"]:
            props: Props = {"color": INK, "markersize": 6, "markerfacecolor": "white"}
            panel.key(label, axes.plot(row["period"], row["income_rate"], marker, **props)[0])
    style.log_scale(axes, "x")
    axes.set_xlabel(style.with_unit("period between inspections", scenario.time_unit))
    axes.set_ylabel(f"income {short(per_time(scenario.time_unit)) or 'rate'}")
    is_kept = any(part.policy for part in context.given.subsystem)
    panel.caption(
        "Income against the period between inspections",
        "The scenario's own policies are kept at every period."
        if is_kept and "income_by_period" not in context.findings.tables
        else "Each period has the policy that is best for it.",
    )


def _income_curve(context: PlotContext[Wear]) -> Mapping[float, float | None]:
    if table := context.findings.tables.get("income_by_period"):
        return {row["period"]: row["income_rate"] for row in table}
    period, goal = context.scenario.period, context.scenario.goal
    low, high = goal.period if goal else (period / 4, period * 4)
    grid = np.geomspace(min(low, period), max(high, period), PERIODS).tolist()
    periods = sorted({period, *(float(number(value, 3)) for value in grid)})
    found = context.provider.values([{"period": one} for one in periods], "income_rate")
    return dict(zip(periods, found, strict=True))


def history(context: PlotContext[Wear], panel: Panel) -> None:
    scenario, events = context.scenario, context.provider.history()
    paid = {a.name for part in scenario.subsystem for a in part.action if a.cost > 0}
    taken = Counter(str(e.details["action"]) for e in events if e.details["action"] in paid)
    markers = {
        name: Marker(short(name, 20), *props)
        for (name, _), props in zip(taken.most_common(), _ACTION_MARKERS, strict=False)
    }

    def glyphs_of(event: Event) -> Glyphs:
        if event.event != "inspection":
            return (_IDLE, FAILURE) if event.event == "failure" else (None, None)
        action = str(event.details["action"])
        other = Marker("other work", "X") if action in paid else Marker("left alone", "|", GREY, 7)
        return _GRADED if event.details["grade"] else WORKING, markers.get(action, other)

    timeline = Timeline(events, [part.name for part in scenario.subsystem], glyphs_of)
    timeline.draw(panel, panel.axes(timeline.height), context, "Each inspection shows its action.")


def _period(scenario: Wear) -> str:
    return short(duration(scenario.period, scenario.time_unit))


def _has_income_curve(context: PlotContext[Wear]) -> bool:
    """Grades hold for one period only, and without the table each subsystem is solved again."""
    parts = context.scenario.subsystem
    is_cheap = len(parts) <= MAX_SUBSYSTEMS and all(isinstance(p, Subsystem) for p in parts)
    return "income_by_period" in context.findings.tables or (is_cheap and context.is_solved)


PLOTS: ModelPlots[Wear] = {
    "paths": ModelPlot(paths, needs_history=True),
    "income": ModelPlot(income, _has_income_curve),
    "history": ModelPlot(history, needs_history=True),
}
