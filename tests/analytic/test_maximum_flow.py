"""The expected shortfall of a flow, against SciPy's maximum flow in every state."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from relicheck.analytic.maximum_flow import Shortfall
from relicheck.scenarios.errors import InputError


def maximum_flow(links, capacities):
    """Each block is a link from its inlet to its outlet."""
    number = {name: 2 * n for n, name in enumerate(["in", "out", *capacities])}
    graph = np.zeros((2 * len(number),) * 2, dtype=np.int32)
    for earlier, later in links:
        graph[number[earlier] + 1, number[later]] = 1000
    for name, capacity in capacities.items():
        graph[number[name], number[name] + 1] = capacity
    return csgraph.maximum_flow(sparse.csr_array(graph), 1, 2).flow_value


@pytest.mark.parametrize("seed", range(40))
def test_any_diagram_with_modules_that_span_blocks(seed):
    rng, names = np.random.default_rng(seed), list("ABCDEFG")
    paths = [["in", *rng.permutation(names)[: rng.integers(1, 5)], "out"] for _ in range(3)]
    links = sorted({link for path in paths[: 1 + seed % 3] for link in itertools.pairwise(path)})
    groups = np.split(rng.permutation(names), [1, 4, 5])
    modules = [{name: rng.integers(0, 9, 2) for name in group} for group in groups]
    chances = [rng.dirichlet(np.ones(2)) for _ in modules]
    expected = 0
    for state in itertools.product(range(2), repeat=len(modules)):
        given = {n: c[k] for own, k in zip(modules, state, strict=True) for n, c in own.items()}
        chance = np.prod([own[k] for own, k in zip(chances, state, strict=True)])
        expected += chance * max(7 - maximum_flow(links, given), 0)
    found = 7 * Shortfall(links, modules, 7).shares([own[:, None] for own in chances])[0]
    assert found == pytest.approx([expected], rel=1e-10, abs=1e-13)


def test_a_tiny_loss_keeps_its_digits_although_tenths_do_not_add_up():
    links = [link for n in range(11) for link in (("in", f"P{n}"), (f"P{n}", "out"))]
    shortfall = Shortfall(links, [{f"P{n}": np.array([0.1, 0])} for n in range(11)], 1)
    found = shortfall.shares([np.array([[1], [1e-20]])] * 11)[0]
    assert found == pytest.approx([55 * 1e-40 * 0.1], rel=1e-9, abs=0)


def test_stages_and_bridges_in_series_cost_their_sum():
    links, ends = [], ["in"]
    for stage in range(30):
        a, b, c, d, e = (f"{letter}{stage}" for letter in "ABCDE")
        links += [*itertools.product(ends, (a, b)), (a, c), (b, d), (a, e), (b, e), (e, c), (e, d)]
        ends = [c, d]
    links += [(end, "out") for end in ends]
    blocks = [{name: np.array([1.0, 0])} for name in dict(links) if name != "in"]
    shortfall, p = Shortfall(links, blocks, 1), 0.9
    bridge = 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5
    assert shortfall.shares([np.array([[p], [1 - p]])] * 150)[0] == pytest.approx([1 - bridge**30])
    assert shortfall.size < 5000


def test_too_many_different_flows_are_refused():
    links = [link for n in range(9) for link in (("in", f"P{n}"), (f"P{n}", "out"))]
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="too many different flows"):
        Shortfall(links, [{f"P{n}": rng.random(200)} for n in range(9)], 9)
