"""The state-transition diagram, in columns by the number of units that are down."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle

from relicheck.analytic.fault_tree import Down
from relicheck.analytic.repairable.state_graph import StateGraph
from relicheck.present.contract import PlotContext
from relicheck.present.formatting import multiset, number
from relicheck.present.plots.panel import Panel
from relicheck.present.plots.style import GREY, INK, PALE_BLUE, PALE_RED, RED, SMALL, Props, short

MAX_COLUMNS = 6  # beyond which names no longer fit into a box
MAX_ROWS = 6  # beyond which the arrows can no longer be told apart
_HALF_WIDTH = 0.34  # of a box, where columns are 1 apart
_HALF_HEIGHT = 0.32  # of a box, where rows are 1 apart
_LETTERS_ACROSS = 72  # that fit into one row of boxes
_FAILURE: Props = {"color": INK, "linewidth": 0.9, "linestyle": "-"}
_REPAIR: Props = {"color": GREY, "linewidth": 0.9, "linestyle": (0, (3, 2))}
_ARROW_HEAD: Props = {"arrowstyle": "-|>", "mutation_scale": 8, "shrinkA": 0, "shrinkB": 0}


class _Box(NamedTuple):
    column: int
    is_failed: bool
    # None where the box stands for several sets of units.
    down: Down | None
    lines: tuple[str, str]


def states(context: PlotContext[Any], panel: Panel) -> None:
    graph = context.provider.state_graph()
    boxes = _boxes(graph)
    columns: dict[int, list[_Box]] = {}
    for box in sorted(dict.fromkeys(boxes.values()), key=lambda box: box[:2]):
        columns.setdefault(box.column, []).append(box)
    tallest = max(map(len, columns.values()))
    axes = panel.axes(0.2 + 0.66 * tallest)
    axes.set(xlim=(-0.4, len(columns) - 0.6), ylim=(tallest / 2, -tallest / 2))
    axes.set_axis_off()
    centres = {
        box: (x, row - (len(column) - 1) / 2)
        for x, column in enumerate(columns.values())
        for row, box in enumerate(column)
    }
    for box, centre in centres.items():
        _draw_box(panel, axes, box, centre, _LETTERS_ACROSS // len(columns))
    moves = ((boxes[e.source.down], boxes[e.target.down], e.is_failure) for e in graph.events)
    for source, target, is_failure in dict.fromkeys(moves):
        if source.column != target.column:
            _draw_arrow(panel, axes, centres[source], centres[target], is_failure=is_failure)
    has_queue = any(state.waiting for state in graph.states)
    panel.caption(
        "The states of the system, and the events between them",
        "A box names the units that are down, and those that then age at another speed.",
        "The order of the queue for repair is not shown." if has_queue else "",
    )


def _boxes(graph: StateGraph) -> Mapping[Down, _Box]:
    """The box of each set of failed units. Sets share one where a column would be too full."""
    speeds = {state.down: graph.speeds[index].tolist() for state, index in graph.states.items()}
    failed = dict.fromkeys(speeds, False) | dict.fromkeys(graph.failed_sets, True)
    last = max(map(sum, failed))
    # In a long graph, the columns between these two are drawn as one.
    first_merged, last_merged = (2, last - 2) if last >= MAX_COLUMNS else (last + 1, last + 1)
    columns = {d: first_merged if first_merged <= sum(d) <= last_merged else sum(d) for d in failed}
    sizes = Counter((columns[down], is_failed) for down, is_failed in failed.items())
    boxes = {}
    for down, is_failed in failed.items():
        column, size = columns[down], sizes[columns[down], is_failed]
        beside_working = is_failed and sizes[column, False] and size > 1
        if column == first_merged or size > MAX_ROWS or beside_working:
            count = f"{column} to {last_merged}" if column == first_merged else column
            lines = "system failure" if is_failed else f"{count} down", f"{size:,} sets of units"
            boxes[down] = _Box(column, is_failed, None, lines)
            continue
        names = multiset(graph.system.tree.names_in(down))
        lines = "system failure", names
        if not is_failed:
            lines = f"{names} down" if names else "all up", _speeds(graph, down, speeds[down])
        boxes[down] = _Box(column, is_failed, down, lines)
    return boxes


def _speeds(graph: StateGraph, down: Down, speeds: list[float]) -> str:
    """The speeds of the working units, where they are not 1."""
    units = zip(graph.system.tree.names, graph.system.tree.counts, down, speeds, strict=True)
    working = {name: speed for name, count, failed, speed in units if failed < count}
    changed = {name: number(speed, 3) for name, speed in working.items() if speed != 1}
    if len(changed) == len(working) and len(alike := set(changed.values())) == 1:
        return f"speed ×{alike.pop()}"
    return ", ".join(f"{name} ×{speed}" for name, speed in changed.items())


def _draw_box(panel: Panel, axes: Axes, box: _Box, centre: tuple[int, float], letters: int) -> None:
    x, y = centre
    face, edge = (PALE_RED, RED) if box.is_failed else (PALE_BLUE, "none")
    corner = x - _HALF_WIDTH, y - _HALF_HEIGHT
    colours: Props = {"facecolor": face, "edgecolor": edge}
    axes.add_patch(Rectangle(corner, 2 * _HALF_WIDTH, 2 * _HALF_HEIGHT, **colours))
    panel.key("failed" if box.is_failed else "working", Patch(**colours))
    first, second = short(box.lines[0], letters), short(box.lines[1], letters + 2)
    axes.text(x, y - 0.12 * bool(second), first, ha="center", va="center", size=SMALL)
    axes.text(x, y + 0.14, second, ha="center", va="center", size=SMALL - 0.5, color=GREY)


def _draw_arrow(
    panel: Panel, axes: Axes, start: tuple[int, float], end: tuple[int, float], *, is_failure: bool
) -> None:
    """Arrows fan out along a box's side, with a repair just below the failure that it undoes."""
    side, style = (1, _FAILURE) if is_failure else (-1, _REPAIR)
    offset = max(min(0.1 * (end[1] - start[1]), 0.22), -0.22)
    tail = start[0] + side * _HALF_WIDTH, start[1] + offset - 0.045 * side
    tip = end[0] - side * _HALF_WIDTH, end[1] - offset - 0.045 * side
    near_tip = 0.999 * tip[0] + 0.001 * tail[0], 0.999 * tip[1] + 0.001 * tail[1]
    axes.add_line(Line2D(*zip(tail, tip, strict=True), **style))
    # The head is drawn apart, since a dashed outline would fray it.
    axes.add_patch(FancyArrowPatch(near_tip, tip, color=style["color"], linewidth=0, **_ARROW_HEAD))
    panel.key("a unit fails" if is_failure else "a repair ends", Line2D([], [], **style))
