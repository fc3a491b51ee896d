"""Every kind of structure as a fault tree, against brute force."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
import pytest

from relicheck.scenarios.structure import Gate, Structure
from relicheck.simulate import fault_tree_kernel as packed
from relicheck.simulate.fault_tree import FaultTree, GateStates, minimal_cut_sets


def check_random_walk(structure: Structure, is_down: Callable[[Sequence[int]], bool]) -> None:
    """The whole and the incremental evaluations of both engines, as units fail and return."""
    tree, rng = FaultTree(structure), np.random.default_rng(1)
    states, arrays, blocks = GateStates(tree), packed.pack_tree(tree), len(tree.counts)
    down, stack = arrays.at_rest.copy(), packed.new_stack(arrays)
    table = packed.tabulated(arrays, tree)
    in_table = table.at_rest.copy()
    for block in rng.integers(blocks, size=60).tolist():
        change = int(rng.integers(tree.counts[block] + 1)) - states.down[block]
        states.change(block, change)
        packed.change_block(arrays, down, stack, block, change)
        packed.change_block(table, in_table, stack, block, change)
        expected = is_down(states.down[:blocks])
        assert states.is_down == tree.is_down(states.down[:blocks]) == expected
        assert packed.top_fires(arrays, down) == packed.top_fires(table, in_table) == expected


@pytest.mark.parametrize("seed", range(40))
def test_a_diagram_with_loops_is_down_when_no_path_is_left(seed: int) -> None:
    rng, names = np.random.default_rng(seed), list("abcdefg")
    paths = [
        ("in", *rng.permutation(names)[: rng.integers(3, 7)].tolist(), "out") for _ in range(3)
    ]
    counts = dict(zip(names, rng.integers(1, 4, size=7).tolist(), strict=True))
    voted = {name: int(rng.integers(1, count + 1)) for name, count in counts.items()}
    structure = Structure(counts, None, None, (), tuple(paths), voted)

    def is_down(down: Sequence[int]) -> bool:
        up = {"out"} | {n for n, d in zip(names, down, strict=True) if counts[n] - d >= voted[n]}
        reached = {"in"}
        for _ in range(9):
            reached |= {b for a, b in structure.links() if a in reached and b in up}
        return "out" not in reached

    check_random_walk(structure, is_down)


def test_not_and_xor_gates_and_votes() -> None:
    gates = (
        Gate(name="top", type="atleast", count=2, inputs=("odd", "sound", "c")),
        Gate(name="odd", type="xor", inputs=("a", "b", "sound")),
        Gate(name="sound", type="not", inputs=("b",)),
    )
    structure = Structure({"a": 3, "b": 3, "c": 2}, None, "top", gates, voted={"b": 2})
    check_random_walk(structure, lambda d: (d[0] + 1) % 2 + (d[1] < 2) + d[2] >= 2)
    assert minimal_cut_sets(FaultTree(structure)) == []


def test_pairs_in_series_become_one_flat_gate() -> None:
    stages = [("in",), *((f"a{n}", f"b{n}") for n in range(300)), ("out",)]
    links = [link for pair in itertools.pairwise(stages) for link in itertools.product(*pair)]
    ones = {name: 1 for stage in stages[1:-1] for name in stage}
    tree = FaultTree(Structure(ones, None, None, (), tuple(links), ones))
    assert len(tree.gates) == 301
    assert len(tree.gates[-1].inputs) == 300
