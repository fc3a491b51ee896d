"""The reliability block diagram, in layers from left to right (after Sugiyama).

A link that passes over a layer gets a place of its own there, so that it never crosses a block.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from relicheck.present.contract import PlotContext
from relicheck.present.plots.panel import Panel, subset_note
from relicheck.present.plots.style import BLUE, GREY, INK, PALE_BLUE, SMALL, Props, distinct, short
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.models.system import System
from relicheck.scenarios.repairable import structure_of
from relicheck.scenarios.structure import SINK, SOURCE

MAX_LAYERS = 12  # beyond which a name no longer fits into its block
MAX_ROWS = 14  # fills most of a page
SERIES_COLUMNS, SERIES_ROWS = 5, 8
_SWEEPS = 4  # of the barycentre heuristic, which seldom gains from more
_HALF_WIDTH, _HALF_HEIGHT = 0.38, 0.34  # of a block, where layers and rows are 1 apart
_ROW_HEIGHT = 0.62  # in inches
_LETTERS_ACROSS = 80  # that fit into one row of blocks
_LINE: Props = {"color": GREY, "linewidth": 1, "zorder": 1}

Place = tuple[float, float]
# A block or an end by its name, or the place where a link passes over a layer.
Node = Hashable


def voting(block: Block, *, is_voted: bool = True) -> str:
    """A block's redundancy in a few letters, as in `2oo3, 1 standby`."""
    if block.count == 1:
        return ""
    waiting = block.count - (block.running or block.count)
    size = f"{block.needed or 1}oo{block.count}" if is_voted else f"{block.count} units"
    return f"{size}, {waiting} standby" if waiting else size


def can_draw(scenario: System) -> bool:
    if scenario.top or not (links := _links(scenario)):
        return not scenario.top
    layers, _ = _layered(links)
    return len(layers) - 2 <= MAX_LAYERS and max(map(len, layers)) <= MAX_ROWS


def draw(context: PlotContext[System], panel: Panel) -> None:
    scenario = context.scenario
    if links := _links(scenario):
        _draw_network(scenario, panel, links)
    else:
        _draw_series(scenario, panel)


def _links(scenario: System) -> list[tuple[str, str]]:
    """None for a series. Under `needed` the units stand in parallel."""
    if scenario.needed:
        names = [f" {block.name}" for block in scenario.unit]  # one of them may be called "in"
        return [*((SOURCE, name) for name in names), *((name, SINK) for name in names)]
    ends = {SOURCE: SOURCE, SINK: SINK}
    links = structure_of(scenario).links()
    return [(ends.get(one, f" {one}"), ends.get(other, f" {other}")) for one, other in links]


def _layered(links: Sequence[tuple[str, str]]) -> tuple[list[list[Node]], list[list[Node]]]:
    """The nodes of each layer in order, and for each link the nodes along it."""
    depths = _depths(links)
    layers: list[list[Node]] = [[] for _ in range(depths[SINK] + 1)]
    for name, depth in depths.items():
        layers[depth].append(name)
    routes: list[list[Node]] = []
    for start, end in links:
        step = 1 if depths[end] > depths[start] else -1
        between = [(start, end, at) for at in range(depths[start] + step, depths[end], step)]
        routes.append([start, *between, end])
        for node in between:
            layers[node[2]].append(node)
    joined = defaultdict(list)
    for one, other in (pair for route in routes for pair in pairwise(route)):
        joined[one].append(other)
        joined[other].append(one)
    for _ in range(_SWEEPS):
        for fixed, layer in [*pairwise(layers), *pairwise(reversed(layers))]:
            rows = {node: row for row, node in enumerate(fixed)}
            layer.sort(key=lambda node: fmean([rows[n] for n in joined[node] if n in rows] or [0]))
    return layers, routes


def _depths(links: Sequence[tuple[str, str]]) -> dict[str, int]:
    """The longest way from the source. Of a loop, the link that leads back does not count."""
    onward = defaultdict(list)
    for start, end in links:
        onward[start].append(end)
    finished: list[str] = []
    seen, path = {SOURCE}, [(SOURCE, iter(onward[SOURCE]))]
    while path:
        if (name := next((one for one in path[-1][1] if one not in seen), None)) is None:
            finished.append(path.pop()[0])
        else:
            seen.add(name)
            path.append((name, iter(onward[name])))
    order = {name: place for place, name in enumerate(finished)}
    depths = dict.fromkeys((name for link in links for name in link), 0)
    for start in reversed(finished):
        for end in (end for end in onward[start] if order[end] < order[start]):
            depths[end] = max(depths[end], depths[start] + 1)
    depths[SINK] = 1 + max(depth for name, depth in depths.items() if name != SINK)
    return depths


def _draw_network(scenario: System, panel: Panel, links: Sequence[tuple[str, str]]) -> None:
    layers, routes = _layered(links)
    places = {
        node: (float(x), row - (len(layer) - 1) / 2)
        for x, layer in enumerate(layers)
        for row, node in enumerate(layer)
    }
    rows = max(map(len, layers))
    axes = _canvas(panel, (0.1, len(layers) - 1.1), (-rows / 2, rows / 2))
    for route in routes:
        _draw_link(axes, [places[node] for node in route])
    for end, side in ((SOURCE, 1), (SINK, -1)):
        _draw_end(axes, end, (places[end][0] + side * _HALF_WIDTH, 0), side)
    shown = {b.name: (b, places[f" {b.name}"]) for b in scenario.unit if f" {b.name}" in places}
    _draw_blocks(axes, scenario, shown, len(layers) - 1)
    units = sum(block.count for block in scenario.unit)
    rule = 'The system is up while blocks that are up join "in" to "out".'
    if scenario.needed:
        rule = f"The system is up while {scenario.needed} of these {units} units are."
    panel.caption("Reliability block diagram", rule, _key_to_voting(scenario))


def _draw_series(scenario: System, panel: Panel) -> None:
    """In rows, as text runs."""
    blocks = scenario.unit[: SERIES_COLUMNS * SERIES_ROWS]
    places = [(float(n % SERIES_COLUMNS), float(n // SERIES_COLUMNS)) for n in range(len(blocks))]
    columns, (last_x, last_y) = min(len(blocks), SERIES_COLUMNS), places[-1]
    margin = 0.9 + (3 - min(columns, 3)) / 2
    axes = _canvas(panel, (-margin, columns - 1 + margin), (-0.5, last_y + 0.5))
    for (x, y), (next_x, next_y) in pairwise([(-0.6, 0.0), *places, (last_x + 0.6, last_y)]):
        turns = [(x + 0.5, y), (x + 0.5, y + 0.5), (-0.5, y + 0.5), (-0.5, next_y)]
        axes.plot(*zip((x, y), *turns * (next_y > y), (next_x, next_y), strict=True), **_LINE)
    _draw_end(axes, SOURCE, (-0.6, 0), 1)
    _draw_end(axes, SINK if len(blocks) == len(scenario.unit) else "…", (last_x + 0.6, last_y), -1)
    shown = {block.name: (block, place) for block, place in zip(blocks, places, strict=True)}
    _draw_blocks(axes, scenario, shown, max(columns, 3) + 1)
    panel.caption(
        "Reliability block diagram",
        "The blocks are in series: the system is up while all are.",
        _key_to_voting(scenario),
        subset_note(len(blocks), len(scenario.unit), "These are the first {} blocks"),
    )


def _key_to_voting(scenario: System) -> str:
    is_voted = not scenario.needed and any(block.count > 1 for block in scenario.unit)
    return "A block marked MooN needs M of its N units." if is_voted else ""


def _canvas(panel: Panel, across: tuple[float, float], down: tuple[float, float]) -> Axes:
    axes = panel.axes(0.1 + _ROW_HEIGHT * (down[1] - down[0]))
    axes.set(xlim=across, ylim=down[::-1])
    axes.set_axis_off()
    return axes


def _draw_link(axes: Axes, route: Sequence[Place]) -> None:
    side = _HALF_WIDTH if route[-1][0] > route[0][0] else -_HALF_WIDTH
    *points, tip = [(x + edge, y) for x, y in route for edge in (-side, side)][1:-1]
    axes.plot(*zip(*points, strict=True), **_LINE)
    head = {"arrowstyle": "-|>", "mutation_scale": 8, "shrinkA": 0, "shrinkB": 0, **_LINE}
    axes.annotate("", tip, points[-1], arrowprops=head)


def _draw_end(axes: Axes, name: str, place: Place, side: int) -> None:
    axes.plot(*place, "o", color=INK, markersize=4)
    where: Props = {"ha": "right" if side > 0 else "left", "va": "center"}
    axes.annotate(name, place, (-5 * side, 0), textcoords="offset points", size=SMALL, **where)


def _draw_blocks(
    axes: Axes, scenario: System, blocks: Mapping[str, tuple[Block, Place]], columns: int
) -> None:
    letters = _LETTERS_ACROSS // columns
    for name, (block, (x, y)) in zip(distinct([*blocks], letters), blocks.values(), strict=True):
        corner, size = (x - _HALF_WIDTH, y - _HALF_HEIGHT), (2 * _HALF_WIDTH, 2 * _HALF_HEIGHT)
        axes.add_patch(Rectangle(corner, *size, facecolor=PALE_BLUE, edgecolor=BLUE, zorder=2))
        detail = short(voting(block, is_voted=not scenario.needed), letters + 2)
        centred: Props = {"ha": "center", "va": "center"}
        axes.text(x, y - 0.13 * bool(detail), name, size=SMALL, **centred)
        axes.text(x, y + 0.15, detail, size=SMALL - 1, color=GREY, **centred)
