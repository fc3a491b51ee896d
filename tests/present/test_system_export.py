"""The chain of a system past failure, as Storm reads it, and the drawing of its states."""

import pytest
from support.shorthand import weibull

from relicheck.analytic.contract import Request
from relicheck.analytic.models.system import solve
from relicheck.cli.export import document
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.system import System

PUMPS = {"name": 'pump "1"\n', "count": 3, "running": 2, "mttf": 100, "mttr": 8, "beta": 0.05}
STANDBY = PUMPS | {"dormancy": 0.2, "start_failure": 0.1}
VALVE = {"name": "valve", "mttf": 400, "repair": {"dist": "gamma", "shape": 2, "scale": 3}}
EITHER = [{"name": "T", "type": "xor", "inputs": [PUMPS["name"], "valve"]}]
PLANTS = {
    "one crew": System(horizon=200, crews=1, unit=[STANDBY, VALVE]),
    "stopped": System(stop_when_down=True, unit=[STANDBY, VALVE | {"crews": 1}]),
    "not coherent": System(horizon=50, top="T", gate=EITHER, unit=[PUMPS, VALVE]),
    "starts down": System(horizon=50, unit=[PUMPS, VALVE | {"probability": 1}]),
    "wear": System(
        horizon=200, crews=1, unit=[PUMPS, {"name": "valve", "life": weibull(400, 1.5), "mttr": 6}]
    ),
}


@pytest.mark.parametrize("format", ["prism", "drn"])
@pytest.mark.parametrize("name", PLANTS)
def test_storm_gives_our_measures(storm, name, format):
    plant = PLANTS[name]
    theirs = storm(plant, format)
    assert set(theirs) == {"unavailability", "mttf", *["unreliability"] * bool(plant.horizon)}
    ours = solve(plant, Request(measures=frozenset(theirs), tables=False)).measures
    tolerance = 1e-3 if name == "wear" else 1e-5
    assert theirs == pytest.approx({name: ours[name].value for name in theirs}, rel=tolerance)


@pytest.mark.parametrize("key", [{"test": {"interval": 5}}, {"probability": 0.1}])
def test_what_a_chain_cannot_hold_is_refused_by_name(key):
    with pytest.raises(InputError, match=f'unit "valve": {next(iter(key))} is given'):
        document(System(unit=[PUMPS, VALVE | key]), "precise", "prism")


def test_the_drawing_goes_on_past_failure_and_shows_tests():
    diesel = STANDBY | {"name": "G", "count": 2, "running": 1, "test": {"interval": 730}}
    text = document(System(unit=[diesel]), "precise", "state-graph")[0]
    assert text.count("system failure") == 1
    assert text.count("G tested") == 1
    for words in ("hidden: G", "G fails on standby", "1 more at the start", "common cause fails G"):
        assert words in text


def test_the_drawing_of_a_tree_names_its_xor_gate():
    assert r'"T\nXOR"' in document(PLANTS["not coherent"], "precise", "fault-tree")[0]


def test_a_block_diagram_is_drawn_with_its_links_and_votes():
    paths = [["in", PUMPS["name"], "out"], ["in", "valve", "out"]]
    plant = System(diagram=paths, unit=[PUMPS | {"needed": 2}, VALVE])
    drawing = document(plant, "precise", "block-diagram")[0]
    assert r'block0 [label="pump \"1\" \n2 of 3 needed"]' in drawing
    links = {line.strip(" ;") for line in drawing.splitlines() if "->" in line}
    assert links == {"in -> block0", "block0 -> out", "in -> block1", "block1 -> out"}
    assert r' down\nat least 2 of 3"' in document(plant, "precise", "fault-tree")[0]


def test_blocks_in_series_make_a_block_diagram_but_gates_do_not():
    assert "block0 -> block1;" in document(PLANTS["stopped"], "precise", "block-diagram")[0]
    with pytest.raises(InputError, match="use --format fault-tree"):
        document(PLANTS["not coherent"], "precise", "block-diagram")
