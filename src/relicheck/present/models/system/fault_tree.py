"""The fault tree, with its top event at the left so that every name has room.

A large tree is opened level by level while it fits. A gate that stays closed, or that is drawn
elsewhere, ends in a transfer symbol.
"""

from collections import deque
from dataclasses import dataclass, field

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path

from relicheck.present.contract import PlotContext
from relicheck.present.models.system.block_diagram import voting
from relicheck.present.plots.panel import Panel, subset_note
from relicheck.present.plots.style import BLUE, GREY, INK, PALE_BLUE, SMALL, Props, short
from relicheck.scenarios.models.system import System
from relicheck.scenarios.repairable import structure_of
from relicheck.scenarios.structure import Gate

MAX_LEAVES = 26  # fills most of a page
MAX_DEPTH = 5  # beyond which a gate's name no longer fits beside it
MAX_INPUTS = 12  # of one gate; the rest are counted
_LEAF_HEIGHT = 0.27  # in inches
_LEAF_WIDTH = 1.3  # for the names of the last level, where levels are 1 apart
_LETTERS_ACROSS = 105


def _outline(*points: tuple[float, float]) -> Path:
    """A closed shape of quadratic curves: a start, and then each one's control point and end."""
    codes = [Path.MOVETO, *[Path.CURVE3] * (len(points) - 1), Path.CLOSEPOLY]
    return Path([*points, points[0]], codes)


_AND = _outline(
    (1, 0.8),
    (0.5, 0.8),
    (0, 0.8),
    (-1, 0.8),
    (-1, 0),
    (-1, -0.8),
    (0, -0.8),
    (0.5, -0.8),
    (1, -0.8),
)
_OR = _outline((1, 0.8), (-0.4, 0.8), (-1, 0), (-0.4, -0.8), (1, -0.8), (0.3, 0), (1, 0.8))
_GATE: Props = {"markersize": 15, "markerfacecolor": "white", "markeredgecolor": INK}
_SYMBOLS: dict[str, Props] = {
    "AND": _GATE | {"marker": _AND},
    "OR": _GATE | {"marker": _OR},
    "other gate": _GATE | {"marker": "s", "markersize": 11},
    "unit": {"marker": "o", "markersize": 8, "markerfacecolor": PALE_BLUE, "color": BLUE},
    "transfer": _GATE | {"marker": "<", "markersize": 8},
}
_LINE: Props = {"color": GREY, "linewidth": 0.9, "zorder": 1}


@dataclass
class _Node:
    name: str
    depth: int
    # An opened gate's, and how many more it has.
    inputs: list["_Node"] = field(default_factory=list)
    omitted: int = 0


def draw(context: PlotContext[System], panel: Panel) -> None:
    drawing = _Drawing(context.scenario, panel)
    panel.caption(
        "Fault tree",
        "The top event, system failure, is at the left.",
        subset_note(len(drawing.opened), len(drawing.gates), "{} gates are opened"),
    )


class _Drawing:
    def __init__(self, scenario: System, panel: Panel) -> None:
        self.panel, self.structure = panel, structure_of(scenario)
        self.gates = {gate.name: gate for gate in scenario.gate}
        self.blocks = {block.name: block for block in scenario.unit}
        self.opened: dict[str, int] = {}
        self.leaves, self.next_row = 1, 0
        top = self.open_from(_Node(scenario.top or "", 0))
        levels = 1 + max(self.opened.values())
        width = 0.8 + levels + _LEAF_WIDTH
        self.letters = int(_LETTERS_ACROSS / width)
        self.axes: Axes = panel.axes(0.3 + _LEAF_HEIGHT * self.leaves)
        self.axes.set(xlim=(-0.8, width - 0.8), ylim=(self.leaves - 0.4, -0.9))
        self.axes.set_axis_off()
        self.axes.plot([-0.8, 0], [self.draw(top)] * 2, **_LINE)

    def open_from(self, top: _Node) -> _Node:
        pending = deque([top])
        while pending:
            gate = self.gates.get((node := pending.popleft()).name)
            if gate is None or gate.name in self.opened or node.depth >= MAX_DEPTH:
                continue
            shown = gate.inputs[:MAX_INPUTS]
            added = len(shown) + (gate.inputs != shown) - 1
            if self.leaves + added <= MAX_LEAVES:
                self.leaves += added
                self.opened[gate.name] = node.depth
                node.inputs = [_Node(name, node.depth + 1) for name in shown]
                node.omitted = len(gate.inputs) - len(shown)
                pending += node.inputs
        return top

    def draw(self, node: _Node) -> float:
        """Gives its row."""
        if not node.inputs:
            return self.draw_leaf(node)
        rows = [self.draw(one) for one in node.inputs]
        if node.omitted:
            rows.append(self.take_row())
            self.label(f"and {node.omitted:,} more", node.depth + 0.5, rows[-1], GREY)
        x, middle = node.depth, (rows[0] + rows[-1]) / 2
        self.axes.plot([x, x + 0.2], [middle] * 2, [x + 0.2] * 2, [rows[0], rows[-1]], **_LINE)
        reaches = [1 if one.inputs else 0.5 for one in node.inputs]
        for row, reach in zip(rows, [*reaches, 0.5], strict=False):
            self.axes.plot([x + 0.2, x + reach], [row] * 2, **_LINE)
        self.draw_gate(self.gates[node.name], x, middle)
        return middle

    def draw_gate(self, gate: Gate, x: float, row: float) -> None:
        kind = gate.type.upper() if gate.type in ("and", "or") else "other gate"
        self.symbol(kind, x, row)
        beside: Props = {"textcoords": "offset points", "ha": "right", "size": SMALL}
        name = short(gate.name, max(int(0.72 * self.letters) - 2, 5))
        self.axes.annotate(name, (x, row), (-10, 2), va="bottom", **beside)
        if kind == "other gate":
            inputs = sum(map(self.structure.inputs_of, gate.inputs))
            rule = f"{gate.count} of {inputs}" if gate.count else gate.type.upper()
            self.axes.annotate(rule, (x, row), (-10, -2), va="top", color=GREY, **beside)

    def draw_leaf(self, node: _Node) -> float:
        x, row, block = node.depth - 0.5, self.take_row(), self.blocks.get(node.name)
        self.symbol("unit" if block else "transfer", x, row)
        detail = voting(block, is_voted=node.name in self.structure.voted) if block else ""
        name = short(node.name, max(int((0.5 + _LEAF_WIDTH) * self.letters) - len(detail) - 5, 8))
        self.label(f"{name} ({detail})" if detail else name, x, row, INK)
        return row

    def take_row(self) -> int:
        self.next_row += 1
        return self.next_row - 1

    def symbol(self, kind: str, x: float, row: float) -> None:
        self.axes.plot(x, row, zorder=3, **_SYMBOLS[kind])
        small: Props = _SYMBOLS[kind] | {"markersize": min(_SYMBOLS[kind]["markersize"], 10)}
        self.panel.key(kind, Line2D([], [], linestyle="none", **small))

    def label(self, text: str, x: float, row: float, colour: str) -> None:
        place: Props = {"textcoords": "offset points", "va": "center"}
        self.axes.annotate(text, (x, row), (8, 0), size=SMALL, color=colour, **place)
