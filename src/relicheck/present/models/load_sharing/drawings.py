"""The fault tree, and the graph of states and events, as Graphviz text."""

from collections.abc import Iterable, Iterator

from relicheck.analytic.contract import Method
from relicheck.analytic.models.load_sharing.graph import Event, Graph, State, explore
from relicheck.analytic.models.load_sharing.system import System
from relicheck.present.blocks import number
from relicheck.present.contract import Document
from relicheck.present.models.load_sharing.wording import together
from relicheck.scenarios.models.load_sharing import LoadSharing

_ALARM = 'style=filled, fillcolor="#f6d5d0"'


def fault_tree(scenario: LoadSharing, method: Method) -> Document:
    return _digraph(scenario, _tree(System(scenario)))


def state_graph(scenario: LoadSharing, method: Method) -> Document:
    return _digraph(scenario, _states(explore(System(scenario))))


def _digraph(scenario: LoadSharing, statements: Iterable[str]) -> Document:
    opening = [
        f"graph [fontname=Helvetica, labelloc=t, label={_text(scenario.title or '')}]",
        "node [fontname=Helvetica]",
        "edge [fontname=Helvetica, fontsize=10]",
    ]
    body = "".join(f"  {statement};\n" for statement in (*opening, *statements))
    return Document(f"digraph {{\n{body}}}\n")


def _tree(system: System) -> Iterator[str]:
    yield "edge [dir=none]"
    for place, unit in enumerate(system.units):
        yield f"unit{place} [label={_text(together([unit.name] * unit.count))}]"
    numbers = {name: place for place, name in enumerate(system.gates)}
    for name, gate in system.gates.items():
        inputs = sum(system.counts[unit] for unit in gate.units) + len(gate.gates)
        rule = {1: "OR", inputs: "AND"}.get(gate.least, f"at least {gate.least} of {inputs}")
        look = f"shape=box, {_ALARM}" if name == system.top else "shape=box"
        yield f"gate{numbers[name]} [label={_text(name or 'system failure', rule)}, {look}]"
        yield from (f"gate{numbers[name]} -> gate{numbers[below]}" for below in gate.gates)
        yield from (f"gate{numbers[name]} -> unit{unit}" for unit in gate.units)


def _states(graph: Graph) -> Iterator[str]:
    yield "rankdir=LR"
    yield "node [shape=box, style=rounded]"
    for state, place in graph.states.items():
        yield f"state{place} [label={_text(*_situation(graph.system, state))}]"
    ends = {down: f"end{place}" for place, down in enumerate(graph.ends)}
    for down, node in ends.items():
        label = _text("system failure", f"down: {together(graph.system.names(down))}")
        yield f"{node} [label={label}, {_ALARM}]"
    for event in graph.events:
        target = ends.get(event.target.down) or f"state{graph.states[event.target]}"
        yield f"state{graph.states[event.source]} -> {target} [{_arrow(graph, event)}]"


def _situation(system: System, state: State) -> Iterator[str]:
    yield f"down: {together(system.names(state.down))}" if any(state.down) else "all up"
    if state.waiting:
        yield f"waiting: {', '.join(system.units[place].name for place in state.waiting)}"


def _arrow(graph: Graph, event: Event) -> str:
    name = graph.system.units[event.unit].name
    if not event.is_failure:
        return f"label={_text(f'{name} repaired')}, style=dashed, color=gray45, fontcolor=gray35"
    speed = graph.speeds[graph.states[event.source], event.unit]
    load = "" if speed == 1 else f" at speed {number(speed, 3)}"
    return f"label={_text(f'{name} fails{load}')}"


def _text(*lines: str) -> str:
    """A quoted label. Graphviz reads both backslashes and HTML entities inside one."""
    plain = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in plain) + '"'
