"""One simulated history, with a lane for each subject. A model says what its events mean."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from relicheck.present.contract import PlotContext
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, some_of
from relicheck.present.plots.style import INK, ORANGE, RED, SILVER, Props
from relicheck.simulate.trace import Event

MOST_LANES = 16
# The history is cut where one lane would have more marks than can be told apart.
MOST_MARKS = 40
CROWDING = 3


class State(NamedTuple):
    """How a stretch of time is drawn. States differ in height or hatching, not only in colour."""

    label: str
    colour: str
    height: float
    hatch: str | None = None
    hollow: bool = False


class Mark(NamedTuple):
    label: str
    marker: str
    colour: str = INK
    size: float = 4.5


# The state that an event begins and its mark, where it has either.
Meaning = tuple[State | None, Mark | None]

WORKING = State("working", SILVER, 0.12)
WAITING = State("down, not in repair", ORANGE, 0.5, "//////", hollow=True)
IN_REPAIR = State("in repair", RED, 0.5)
FAILURE = Mark("failure", "v")


class Timeline:
    def __init__(
        self, events: Sequence[Event], subjects: Sequence[str], meaning: Callable[[Event], Meaning]
    ) -> None:
        story: dict[str, list[tuple[float, Meaning]]] = {name: [] for name in subjects}
        for event in events:
            if event.subject in story and any(meant := meaning(event)):
                story[event.subject].append((event.time, meant))
        failures = Counter({name: sum(m == FAILURE for _, (_, m) in story[name]) for name in story})
        busiest = dict(failures.most_common(MOST_LANES))
        self.lanes = {name: rows for name, rows in story.items() if name in busiest}
        self.subjects = len(story)
        self.whole = max((event.time for event in events), default=0) or 1.0
        marked = ([time for time, (_, mark) in rows if mark] for rows in self.lanes.values())
        cuts = (times[MOST_MARKS] for times in marked if len(times) > MOST_MARKS)
        # A history without a failure shows nothing, so the first one is worth some crowding.
        failed = (time for rows in self.lanes.values() for time, (_, m) in rows if m == FAILURE)
        cut, first = min(cuts, default=0) or self.whole, min(failed, default=0)
        self.end = min(max(cut, 1.25 * first), self.whole) if first < CROWDING * cut else cut

    @property
    def height(self) -> float:
        return 0.6 + 0.27 * len(self.lanes)

    def draw(self, panel: Panel, axes: Axes, context: PlotContext[Any], *sentences: str) -> None:
        spells: dict[State, dict[int, list[tuple[float, float]]]] = {}
        marks: dict[Mark, list[tuple[float, float]]] = {}
        for lane, rows in enumerate(self.lanes.values()):
            shown = [row for row in rows if row[0] <= self.end]
            changes = [(0.0, WORKING), *((time, state) for time, (state, _) in shown if state)]
            ends = [time for time, _ in changes[1:]] + [self.end]
            for (start, state), end in zip(changes, ends, strict=True):
                if end > start:
                    spells.setdefault(state, {}).setdefault(lane, []).append((start, end - start))
            for time, (_, mark) in shown:
                if mark:
                    marks.setdefault(mark, []).append((time, lane - 0.36 * (mark == FAILURE)))
        _draw_spells(panel, axes, spells)
        for mark, places in marks.items():
            look: Props = {"marker": mark.marker, "color": mark.colour, "markersize": mark.size}
            (line,) = axes.plot(*zip(*places, strict=True), linestyle="none", clip_on=False, **look)
            panel.key(mark.label, line)
        style.name_rows(axes, list(self.lanes))
        axes.set_ylim(top=-0.65)
        axes.set_xlim(0, self.end)
        axes.set_xlabel(style.with_unit("time", context.given.time_unit))
        panel.head(
            "One simulated history",
            f"From the SimPy simulator, with seed {context.provider.settings.seed}.",
            *sentences,
            "Only its beginning is shown." if self.end < self.whole else "",
            some_of(len(self.lanes), self.subjects, "These are the {} that failed most often"),
        )


def _draw_spells(
    panel: Panel, axes: Axes, spells: Mapping[State, Mapping[int, list[tuple[float, float]]]]
) -> None:
    for state in sorted(spells, key=lambda state: state.height):
        # The outline keeps the shortest spell visible.
        face = "white" if state.hollow else state.colour
        look: Props = {
            "facecolor": face,
            "edgecolor": state.colour,
            "hatch": state.hatch,
            "lw": 0.6,
        }
        for lane, ranges in spells[state].items():
            axes.broken_barh(ranges, (lane - state.height / 2, state.height), **look)
        if state.height < 0.2 and not state.hollow:
            panel.key(state.label, axes.plot([], [], color=state.colour, linewidth=2.5)[0])
        else:
            panel.key(state.label, Patch(**look))
