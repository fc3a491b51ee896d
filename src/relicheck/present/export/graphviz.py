"""The fault tree, the block diagram and the state graph in DOT, the language of Graphviz."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from relicheck.analytic.fault_tree import FaultTree
from relicheck.analytic.repairable.state_graph import Event, State, StateGraph
from relicheck.present.formatting import multiset, number
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.structure import SINK, SOURCE, Structure

_FAILURE_STYLE = 'style=filled, fillcolor="#f6d5d0"'
_RETURN_STYLE = "color=gray45, fontcolor=gray35"


def digraph(title: str | None, statements: Iterable[str]) -> Iterator[str]:
    """The lines of a file, given the statements of one of the drawings below."""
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
        rule = f"at least {gate.k} of {gate.n}" if gate.kind == "atleast" else gate.kind.upper()
        style = f"shape=box, {_FAILURE_STYLE}" if name == tree.top else "shape=box"
        yield f"{nodes[name]} [label={_text(*_gate_title(tree, name), rule)}, {style}]"
        yield from (f"{nodes[name]} -> {nodes[below]}" for below in gate.gates)
        yield from (f"{nodes[name]} -> unit{unit}" for unit in gate.units)


def _gate_title(tree: FaultTree, name: str) -> list[str]:
    if name in tree.structure.voted:
        return [f"{name} down"]
    if name == tree.top:
        return [name or "system failure"]
    return [] if tree.structure.diagram else [name]  # a diagram's gates have no names of the user's


def block_diagram(structure: Structure) -> Iterator[str]:
    if structure.top is not None or structure.needed is not None:
        raise InputError(
            "--format block-diagram draws a diagram or a series of blocks, but this system is "
            "given by top or needed: use --format fault-tree"
        )
    yield from ("rankdir=LR", "node [shape=box]")
    nodes = {name: f"block{index}" for index, name in enumerate(structure.counts)}
    for name, count in structure.counts.items():
        vote = [f"{structure.voted[name]} of {count} needed"] if count > 1 else []
        yield f"{nodes[name]} [label={_text(name, *vote)}]"
    yield from (f'{end} [label="{end}", shape=circle]' for end in (SOURCE, SINK))
    links = [
        (nodes.get(earlier, earlier), nodes.get(later, later))
        for earlier, later in structure.links()
    ]
    for earlier, later in links or pairwise([SOURCE, *nodes.values(), SINK]):
        yield f"{earlier} -> {later}"


def state_graph(graph: StateGraph) -> Iterator[str]:
    tree = graph.system.tree
    yield from ("rankdir=LR", "node [shape=box, style=rounded]")
    are_down = tree.fails([state.down for state in graph.states])
    for (state, index), is_down in zip(graph.states.items(), are_down, strict=True):
        label = _text(*["system failure"] * bool(is_down), *_state_lines(graph, state))
        yield f"state{index} [label={label}{f', {_FAILURE_STYLE}' if is_down else ''}]"
    failed = {down: f"end{index}" for index, down in enumerate(graph.failed_sets)}
    for down, node in failed.items():
        label = _text("system failure", f"down: {multiset(tree.names_in(down))}")
        yield f"{node} [label={label}, {_FAILURE_STYLE}]"
    for event in graph.events:
        if event.target != event.source:  # as after a test that finds nothing
            target = failed.get(event.target.down) or f"state{graph.states[event.target]}"
            yield f"state{graph.states[event.source]} -> {target} [{_edge(graph, event)}]"


def _state_lines(graph: StateGraph, state: State) -> Iterator[str]:
    tree = graph.system.tree
    yield f"down: {multiset(tree.names_in(state.down))}" if any(state.down) else "all up"
    if any(state.hidden):
        yield f"hidden: {multiset(tree.names_in(tuple(map(int.bit_count, state.hidden))))}"
    if state.waiting:
        yield f"waiting: {', '.join(tree.names[unit] for unit in state.waiting)}"
    if len(graph.initial) > 1 and state in graph.initial:
        yield f"at time 0: {number(graph.initial[state], 3)}"


def _edge(graph: StateGraph, event: Event) -> str:
    system, (source, target, unit, kind, *_) = graph.system, event
    if kind == "test":
        names = ", ".join(system.names[block] for block in system.timetable.groups[unit])
        return f"label={_text(f'{names} tested')}, style=dotted, {_RETURN_STYLE}"
    name = system.names[unit]
    if kind == "repair":
        return f"label={_text(f'{name} repaired')}, style=dashed, {_RETURN_STYLE}"
    if kind == "shock":
        return f"label={_text(f'common cause fails {name}')}"
    speed, unstarted = (
        graph.speeds[graph.states[source], unit],
        target.down[unit] - source.down[unit] - 1,
    )
    words = [
        f"{name} fails",
        " on standby" * (kind == "dormant failure"),
        f" at speed {number(speed, 3)}" * bool(speed != 1),
        f", and {unstarted} more at the start" * bool(unstarted),
    ]
    return f"label={_text(''.join(words))}"


def _text(*lines: str) -> str:
    """A quoted label. Graphviz reads both backslashes and HTML entities inside one."""
    plain = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in plain) + '"'
