"""How load-sharing results are told, and what other programs make of the exports."""

import json
import math
import re
import shutil
import subprocess

import pytest
from hypothesis import given, settings
from support.load_sharing_systems import systems
from support.shorthand import exponential

import relicheck
from relicheck.analytic.contract import Request
from relicheck.analytic.models.load_sharing import solve
from relicheck.cli.export import document
from relicheck.present.models.load_sharing.summary import describe, unit
from relicheck.scenarios.models.load_sharing import LoadSharing

NAMES = ["Насос 1", "Насос-1", 'a "b"\\N &amp;', "init\nendmodule"]
AWKWARD = LoadSharing(
    title='two\nlines "quoted"',
    horizon=0.5,
    crews=1,
    top="module",
    gate=[{"name": "module", "type": "atleast", "count": 3, "inputs": NAMES}],
    unit=[{"name": name, "life": exponential(1), "repair": exponential(0.3)} for name in NAMES],
)


def test_cut_sets_are_ranked_with_their_shares():
    scenario = relicheck.load("generators")
    [grid] = describe(scenario, solve(scenario, Request("published")))
    shares = [(units, share) for units, _, share in grid.rows]
    assert shares == [("G1, G3", "40.86%"), ("G1, G2", "31.2%"), ("G2, G3", "27.94%")]
    assert (unit(scenario, "mttf"), unit(scenario, "unreliability")) == ("h", "")


def ours(scenario, method="precise"):
    return {name: value for name, (value, _) in solve(scenario, Request(method)).measures.items()}


@pytest.mark.parametrize("format", ["prism", "drn"])
@pytest.mark.parametrize(
    ("example", "method", "within"),
    [
        ("generators", "published", 1e-6),
        ("pump-station", "published", 1e-6),
        pytest.param("generators", "precise", 2e-4, marks=pytest.mark.slow),
    ],
)
def test_storm_reproduces_the_examples(storm, format, example, method, within):
    scenario = relicheck.load(example)
    assert storm(scenario, format, method) == pytest.approx(ours(scenario, method), rel=within)


@pytest.mark.slow
@settings(max_examples=20)
@given(systems())
def test_storm_reproduces_random_systems(storm, scenario):
    expected = pytest.approx(ours(scenario), rel=1e-6, abs=1e-8)
    assert storm(scenario, "prism") == expected
    assert storm(scenario, "drn") == expected


@pytest.mark.parametrize("format", ["prism", "drn"])
def test_storm_reads_awkward_names(storm, format):
    assert storm(AWKWARD, format) == pytest.approx(ours(AWKWARD), rel=1e-6)


@pytest.mark.parametrize("format", ["prism", "drn"])
@pytest.mark.parametrize("horizon", [2**31, 3153600000, 1e30])
def test_no_number_is_an_integer_beyond_32_bits(storm, format, horizon):
    """PRISM has no other integers. A century is 3153600000 seconds."""
    for time in (horizon, 1 / horizon):
        pair = {"name": "U", "count": 2, "life": exponential(time), "repair": exponential(time)}
        load = [{"down": ["U"], "speed": {"U": 2**31}}]
        scenario = LoadSharing(horizon=time, needed=1, unit=[pair], load=load)
        text = re.sub("is (mttf|unreliability): .*", "", document(scenario, "precise", format)[0])
        assert max(map(int, re.findall(r"(?<![\w.])\d+(?![\w.])", text))) < 2**31
        assert float(re.search(r"F<=(\S+)", text)[1]) == time
    scenario = LoadSharing(
        horizon=horizon, needed=1, unit=[pair | {"life": exponential(horizon), "repair": None}]
    )
    assert storm(scenario, format)["unreliability"] == pytest.approx(math.expm1(-1) ** 2)


@pytest.mark.slow
def test_a_chain_that_cannot_follow_a_distribution_says_so():
    pair = {
        "name": "U",
        "count": 2,
        "life": exponential(1),
        "repair": {"dist": "fixed", "value": 1},
    }
    text, [note] = document(LoadSharing(horizon=3, needed=1, unit=[pair]), "precise", "drn")
    assert "differ by up to" in note
    assert f"// {note}" in text


def drawn(scenario, format):
    """The lines of text in each node as Graphviz lays them out, and the number of edges."""
    if not shutil.which("dot"):
        pytest.skip("Graphviz is not installed")
    text = document(scenario, "precise", format)[0].encode()
    layout = json.loads(subprocess.run(["dot", "-Tjson"], input=text, capture_output=True).stdout)
    labels = [[op["text"] for op in node["_ldraw_"] if "text" in op] for node in layout["objects"]]
    return labels, len(layout["edges"])


def test_graphviz_shows_names_as_they_are():
    labels, edges = drawn(AWKWARD, "fault-tree")
    assert labels == [*([name.replace("\n", " ")] for name in NAMES), ["module", "at least 3 of 4"]]
    assert edges == 4


def test_the_state_graph_has_every_state_and_event():
    labels, edges = drawn(relicheck.load("generators"), "state-graph")
    assert labels[0] == ["all up"]
    assert ["system failure", "down: G1, G3"] in labels
    assert (len(labels), edges) == (1 + 3 + 3, 3 + 3 + 6)


def test_a_result_names_any_method_but_the_usual_chain():
    life = {"dist": "uniform", "low": 1, "high": 2}
    lamps = LoadSharing(horizon=1.5, needed=1, unit=[{"name": "L", "count": 2, "life": life}])
    assert "unreliability and mttf by order statistics" in str(relicheck.solve(lamps))
    assert "Solved:" not in str(relicheck.solve("generators", method="published"))
