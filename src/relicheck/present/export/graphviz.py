"""The fault tree and the state graph in DOT, the language of Graphviz."""

from collections.abc import Iterable, Iterator

from relicheck.analytic.fault_tree import FaultTree
from relicheck.analytic.repairable.state_graph import Event, StateGraph
from relicheck.present.formatting import multiset, number

_FAILURE_STYLE = 'style=filled, fillcolor="#f6d5d0"'


def digraph(title: str | None, statements: Iterable[str]) -> Iterator[str]:
    """The lines of a file, given the statements of `fault_tree` or `state_graph`."""
    yield "digraph {"
    yield f"  graph [fontname=Helvetica, labelloc=t, label={_text(title or '')}];"
    yield from ("  node [fontname=Helvetica];", "  edge [fontname=Helvetica, fontsize=10];")
    yield from (f"  {statement};" for statement in statements)
    yield "}"


def fault_tree(tree: FaultTree) -> Iterator[str]:
    yield "edge [dir=none]"
    for unit, (name, count) in enumerate(zip(tree.names, tree.counts, strict=True)):
        yield f"unit{unit} [label={_text(multiset([name] * count))}]"
    nodes = {name: f"gate{index}" for index, name in enumerate(tree.gates)}
    for name, gate in tree.gates.items():
        rule = {1: "OR", gate.n: "AND"}.get(gate.k, f"at least {gate.k} of {gate.n}")
        style = f"shape=box, {_FAILURE_STYLE}" if name == tree.top else "shape=box"
        yield f"{nodes[name]} [label={_text(name or 'system failure', rule)}, {style}]"
        yield from (f"{nodes[name]} -> {nodes[below]}" for below in gate.gates)
        yield from (f"{nodes[name]} -> unit{unit}" for unit in gate.units)


def state_graph(graph: StateGraph) -> Iterator[str]:
    tree = graph.system.tree
    yield from ("rankdir=LR", "node [shape=box, style=rounded]")
    for (down, waiting, _), index in graph.states.items():
        lines = [f"down: {multiset(tree.names_in(down))}" if any(down) else "all up"]
        if waiting:
            lines.append(f"waiting: {', '.join(tree.names[unit] for unit in waiting)}")
        yield f"state{index} [label={_text(*lines)}]"
    failed = {down: f"end{index}" for index, down in enumerate(graph.failed_sets)}
    for down, node in failed.items():
        label = _text("system failure", f"down: {multiset(tree.names_in(down))}")
        yield f"{node} [label={label}, {_FAILURE_STYLE}]"
    for event in graph.events:
        target = failed.get(event.target.down) or f"state{graph.states[event.target]}"
        yield f"state{graph.states[event.source]} -> {target} [{_edge(graph, event)}]"


def _edge(graph: StateGraph, event: Event) -> str:
    name = graph.system.tree.names[event.unit]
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
