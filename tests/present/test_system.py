"""How the results of a system are told and drawn."""

import itertools

import pytest

import relicheck
from relicheck.present.models.system import block_diagram
from relicheck.present.plots.figure import compose

BRIDGE = [["in", "A", "C", "out"], ["in", "B", "D", "out"], ["A", "E", "D"], ["B", "E", "C"]]
# Links that run both ways, and one that passes over two layers.
MESH = [["in", "A", "B", "C", "out"], ["C", "B", "A"], ["in", "D", "out"], ["A", "E", "out"]]


def events(diagram):
    units = [{"name": name, "probability": 0.1} for name in "ABCDE"]
    return {"model": "system", "diagram": diagram, "unit": units}


def texts(result, kind):
    figure = compose([result._plots()[kind]])
    return [text.get_text() for axes in figure.axes for text in axes.texts if text.get_text()]


def test_an_infinite_importance_is_shown_as_infinite_also_when_reopened(tmp_path):
    result = relicheck.solve("standby-power", measures="point_unavailability")
    result.save(tmp_path / "saved.json")
    for shown in (result, relicheck.show(tmp_path / "saved.json")):
        [row] = [line for line in str(shown).splitlines() if line.startswith("mains  ")]
        assert row.split()[-1] == "infinite"
        assert shown.minimal_cut_sets == 3


def test_the_approximations_stand_beside_the_exact_value():
    text = " ".join(str(relicheck.solve(events(BRIDGE))).split())
    # 2q² + 2q³ - 5q⁴ + 2q⁵, of which the rare-event sum keeps the first two terms.
    assert "Against the exact 0.02152, the rare-event sum is 0.022 (+2.2%)" in text


@pytest.mark.parametrize("diagram", [BRIDGE, MESH])
def test_no_link_of_a_diagram_passes_over_a_layer_without_a_place_in_it(diagram):
    links = block_diagram._links(relicheck.load(events(diagram)))
    layers, routes = block_diagram._layered(links)
    depth = {node: number for number, layer in enumerate(layers) for node in layer}
    assert [(route[0], route[-1]) for route in routes] == links
    steps = {depth[b] - depth[a] for route in routes for a, b in itertools.pairwise(route)}
    assert steps <= {1, -1}
    assert (layers[0], layers[-1]) == (["in"], ["out"])
    assert {*"ABCDE"} < {*texts(relicheck.solve(events(diagram)), "structure")}


def test_a_large_fault_tree_is_opened_as_far_as_it_fits():
    units = [{"name": f"e{n}", "probability": 0.01} for n in range(40)]
    gates = [{"name": "top", "type": "or", "inputs": [unit["name"] for unit in units]}]
    result = relicheck.solve({"model": "system", "top": "top", "gate": gates, "unit": units})
    assert texts(result, "structure")[-3:] == ["e11", "and 28 more", "top"]


def test_the_plot_of_designs_has_the_best_one_under_its_target():
    result = relicheck.optimize("pressure-trip", measures="unavailability")
    [axes] = compose([result._plots()["designs"]]).axes
    *_, best, target = axes.lines
    assert best.get_xydata().tolist() == [
        [result.decision["cost"], pytest.approx(result.measures["unavailability"].analytic)]
    ]
    assert target.get_ydata()[0] == 1e-3


def test_the_shortcut_is_not_called_exact():
    text = str(relicheck.solve("water-injection", method="published", measures="unavailability"))
    assert "Against the shortcut's" in " ".join(text.split())
