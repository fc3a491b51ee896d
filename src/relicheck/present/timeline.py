"""A Gantt chart of one simulated history, with a lane for each unit.

A model says how each of its events is drawn, as the `Bar` of a state and as a `Marker`.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from relicheck.present.contract import PlotContext
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, subset_note
from relicheck.present.plots.style import INK, ORANGE, RED, SILVER, Props
from relicheck.simulate.trace import Event

MAX_LANES = 16  # more would not fit on half a page
MAX_MARKERS = 40  # in one lane, beyond which they run together; the history is cut there
MAX_STRETCH = 3  # how far past that cut the plot may go, to reach the first failure


class Bar(NamedTuple):
    """How the time in a state is drawn. Bars differ in height or hatching, not only in colour."""

    label: str
    colour: str
    height: float
    hatch: str | None = None
    hollow: bool = False


class Marker(NamedTuple):
    """How an instant, such as a failure or an inspection, is drawn."""

    label: str
    marker: str
    colour: str = INK
    size: float = 4.5


# How an event is drawn: the bar of the state that it begins and its marker, where it has either.
Glyphs = tuple[Bar | None, Marker | None]

WORKING = Bar("working", SILVER, 0.12)
WAITING = Bar("down, not in repair", ORANGE, 0.5, "//////", hollow=True)
IN_REPAIR = Bar("in repair", RED, 0.5)
FAILURE = Marker("failure", "v")


class Timeline:
    """The lanes of the `subjects` that failed most often, up to the time `end`."""

    def __init__(
        self, events: Sequence[Event], subjects: Sequence[str], glyphs_of: Callable[[Event], Glyphs]
    ) -> None:
        lanes: dict[str, list[tuple[float, Glyphs]]] = {name: [] for name in subjects}
        for event in events:
            if event.subject in lanes and any(glyphs := glyphs_of(event)):
                lanes[event.subject].append((event.time, glyphs))
        failures = Counter({name: sum(m == FAILURE for _, (_, m) in lanes[name]) for name in lanes})
        busiest = dict(failures.most_common(MAX_LANES))
        self.lanes = {name: rows for name, rows in lanes.items() if name in busiest}
        self.subjects = len(lanes)
        self.duration = max((event.time for event in events), default=0) or 1.0
        marked = ([time for time, (_, marker) in rows if marker] for rows in self.lanes.values())
        cuts = (times[MAX_MARKERS] for times in marked if len(times) > MAX_MARKERS)
        failed = (time for rows in self.lanes.values() for time, (_, m) in rows if m == FAILURE)
        cut, first = min(cuts, default=0) or self.duration, min(failed, default=0)
        self.end = min(max(cut, 1.25 * first), self.duration) if first < MAX_STRETCH * cut else cut

    @property
    def height(self) -> float:
        return 0.6 + 0.27 * len(self.lanes)

    def draw(self, panel: Panel, axes: Axes, context: PlotContext[Any], *notes: str) -> None:
        bars: dict[Bar, dict[int, list[tuple[float, float]]]] = {}
        markers: dict[Marker, list[tuple[float, float]]] = {}
        for lane, rows in enumerate(self.lanes.values()):
            shown = [row for row in rows if row[0] <= self.end]
            changes = [(0.0, WORKING), *((time, bar) for time, (bar, _) in shown if bar)]
            ends = [time for time, _ in changes[1:]] + [self.end]
            for (start, bar), end in zip(changes, ends, strict=True):
                if end > start:
                    bars.setdefault(bar, {}).setdefault(lane, []).append((start, end - start))
            for time, (_, mark) in shown:
                if mark:
                    markers.setdefault(mark, []).append((time, lane - 0.36 * (mark == FAILURE)))
        _draw_bars(panel, axes, bars)
        for mark, places in markers.items():
            props: Props = {"color": mark.colour, "markersize": mark.size, "clip_on": False}
            panel.key(mark.label, axes.plot(*zip(*places, strict=True), mark.marker, **props)[0])
        style.label_rows(axes, list(self.lanes))
        axes.set_ylim(top=-0.65)
        axes.set_xlim(0, self.end)
        axes.set_xlabel(style.with_unit("time", context.given.time_unit))
        panel.caption(
            "One simulated history",
            f"From the SimPy simulator, with seed {context.provider.settings.seed}.",
            *notes,
            "Only its beginning is shown." if self.end < self.duration else "",
            subset_note(len(self.lanes), self.subjects, "These are the {} that failed most often"),
        )


def _draw_bars(
    panel: Panel, axes: Axes, bars: Mapping[Bar, Mapping[int, list[tuple[float, float]]]]
) -> None:
    for bar in sorted(bars, key=lambda bar: bar.height):
        # The outline keeps the shortest bar visible.
        face = "white" if bar.hollow else bar.colour
        props: Props = {"facecolor": face, "edgecolor": bar.colour, "hatch": bar.hatch}
        props["linewidth"] = 0.6
        for lane, ranges in bars[bar].items():
            axes.broken_barh(ranges, (lane - bar.height / 2, bar.height), **props)
        if bar.height < 0.2 and not bar.hollow:
            panel.key(bar.label, axes.plot([], [], color=bar.colour, linewidth=2.5)[0])
        else:
            panel.key(bar.label, Patch(**props))
