"""The timeline of one simulated history: the units, the system's outages, and its output."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from relicheck.present.contract import PlotContext
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel
from relicheck.present.plots.style import BLUE, GREY, PALE_RED, PINK, RED, SILVER, Props
from relicheck.present.timeline import FAILURE, IN_REPAIR, WAITING, WORKING, Bar, Glyphs, Timeline
from relicheck.scenarios.models.system import System
from relicheck.simulate.trace import Event, unit_names

MAX_TESTS = 60  # in one lane, beyond which their marks run together
_HIDDEN = Bar("failed, not yet found", PINK, 0.4, "xxxx", hollow=True)
_GLYPHS: dict[str, Glyphs] = {
    "waits": (Bar("on standby", SILVER, 0.12, hollow=True), None),
    "takes over": (WORKING, None),
    "fails": (WAITING, FAILURE),
    "fails by common cause": (WAITING, FAILURE),
    "fails to start": (WAITING, FAILURE),
    "fails undetected": (_HIDDEN, FAILURE),
    "is found failed": (WAITING, None),
    "repair starts": (IN_REPAIR, None),
    "repair ends": (WORKING, None),
    "is restored": (WORKING, None),
}
_TEST: Props = {"marker": "|", "color": GREY, "markersize": 7, "linestyle": "none", "zorder": 3}


def history(context: PlotContext[System], panel: Panel) -> None:
    scenario, events = context.scenario, context.provider.history()
    units = [name for block in scenario.unit for name in unit_names(block.name, block.count)]
    timeline = Timeline(events, units, lambda event: _GLYPHS.get(event.event, (None, None)))
    if intervals := [block.test.interval for block in scenario.unit if block.test]:
        # Over more tests than can be marked, the time that a failure stays hidden would not show.
        first = min((e.time for e in events if e.event.startswith("fails")), default=0)
        timeline.end = min(timeline.end, max(MAX_TESTS * min(intervals), 1.25 * first))
    *above, (axes,) = panel.grid([*[1.1] * bool(scenario.demand), timeline.height], sharex=True)
    if scenario.demand:
        _draw_output(above[0][0], events, scenario.demand)
    outages = _draw_outages(panel, axes, events, timeline.end)
    timeline.draw(panel, axes, context, "" if outages else "The system stays up in it.")
    _draw_tests(panel, axes, scenario, timeline)


def _draw_output(axes: Axes, events: list[Event], demand: float) -> None:
    outputs = style.floats(float(event.details["output"] or 0) for event in events)
    axes.plot([event.time for event in events], outputs, color=BLUE, lw=1, drawstyle="steps-post")
    axes.set(ylabel="output", ylim=(-0.04 * demand, 1.08 * demand))
    style.linear_ticks(axes.yaxis, 3)


def _draw_outages(panel: Panel, axes: Axes, events: list[Event], end: float) -> int:
    """Gives how many there are. The outline keeps the shortest visible."""
    own = [event for event in events if event.subject == "system" and event.time <= end]
    starts = [event.time for event in own if event.event == "fails"]
    ends = [event.time for event in own if event.event == "recovers"]
    for start, stop in zip(starts, [*ends, end], strict=False):
        span = axes.axvspan(start, stop, facecolor=PALE_RED, edgecolor=RED, lw=0.4, zorder=0)
        panel.key("system down", span)
    return len(starts)


def _draw_tests(panel: Panel, axes: Axes, scenario: System, timeline: Timeline) -> None:
    """As they are scheduled, since a trace has only those that find something."""
    lanes = {name: lane for lane, name in enumerate(timeline.lanes)}
    for block in scenario.unit:
        if (test := block.test) and timeline.end <= MAX_TESTS * test.interval:
            first = test.interval if test.first is None else test.first
            times = np.arange(first, timeline.end, test.interval)
            for name in filter(lanes.__contains__, unit_names(block.name, block.count)):
                axes.plot(times, np.full(len(times), lanes[name]), **_TEST)
                panel.key("proof test due", Line2D([], [], **_TEST))
