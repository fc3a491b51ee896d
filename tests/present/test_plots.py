import functools
import itertools
import json
import logging
import math
import re
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from scipy import optimize, stats

import relicheck
from relicheck.analytic.contract import Solver
from relicheck.analytic.models import load_sharing
from relicheck.compare import plot_data
from relicheck.fitting import nonparametric
from relicheck.present.plots import fonts, style
from relicheck.scenarios.reading.records import Lives

QUICK = {"engine": "compiled", "tolerance": 0.1}
NAMES = ["_$x^2$ <b>&\\frac{", "Генератор номер два, с очень длинным названием", "مولد\x07"]
UNCERTAIN = {
    "visit_cost": {"dist": "uniform", "low": 2000, "high": 3000},
    "line.loss_rate": {"dist": "lognormal", "median": 400, "sigma": 0.3},
}


def renamed(names):
    text = json.dumps(relicheck.load("generators").to_dict())
    for old, new in zip(("G1", "G2", "G3"), names, strict=True):
        text = text.replace(f'"{old}"', json.dumps(new))
    return json.loads(text)


def many_objects():
    objects = [
        {
            "name": f"valve node number {n} on the northern branch",
            "strategy": "repair",
            "life": {"dist": "exponential", "mean": 500 + n},
            "inspection_cost": 50,
            "repair_cost": 900,
            "loss_rate": 40,
            "every": 1 + n % 30,
        }
        for n in range(1000)
    ]
    return {"model": "inspection", "period": 30, "object": objects}


def pair(mean, **more):
    unit = {"name": "U", "count": 2, "life": {"dist": "exponential", "mean": mean}}
    return {"model": "load-sharing", "horizon": 1, "needed": 1, "unit": [unit], **more}


def inspections():
    rows = [(0, 100, 2, "a"), (100, 200, 5, "a"), (200, 400, 9, "a"), (400, None, 14, "a")]
    rows += [(300, None, 4, "b")]
    return pd.DataFrame(rows, columns=["last_ok", "found_failed", "count", "site"])


STUDIES = {
    "generators": lambda: relicheck.verify("generators", **QUICK),
    "names": lambda: relicheck.solve(renamed(NAMES)),
    "tiny": lambda: relicheck.verify(pair(3e5), runs=100, estimator="plain", **QUICK),
    "infinite": lambda: relicheck.verify(
        pair(1, load=[{"down": ["U"], "speed": {"U": 0}}]), runs=100, **QUICK
    ),
    "mill": lambda: relicheck.solve("ore-mill"),
    "wear": lambda: relicheck.solve("mill-wear", method="published"),
    "grades": lambda: relicheck.solve("graded-machine"),
    "pipeline": lambda: relicheck.optimize("pipeline"),
    "plant": lambda: relicheck.solve("water-injection"),
    "trip": lambda: relicheck.solve("pressure-trip"),
    "power": lambda: relicheck.solve("standby-power"),
    "objects": lambda: relicheck.solve(many_objects()),
    "audit": lambda: relicheck.stress(
        relicheck.load("pipeline", set={"uncertain": UNCERTAIN}),
        only=["assumptions", "inputs", "uncertain"],
        require="cost_rate<=450",
        draws=8,
        runs=300,
        **QUICK,
    ),
    "line": lambda: relicheck.stress("pipeline", vary={"visit_cost": [100, 150, 9000]}, runs=50),
    "map": lambda: relicheck.stress(
        "pipeline", vary={"visit_cost": [100, 9000], "line.loss_rate": [400, 401, -1]}, runs=50
    ),
    "groups": lambda: relicheck.fit(inspections(), by="site"),
}
KINDS = {
    "generators": ["verdict", "convergence", "curves", "history", "phases", "states"],
    "names": ["curves", "history", "phases", "states"],
    "tiny": ["verdict", "convergence", "curves", "history", "states"],
    "infinite": ["verdict", "convergence", "curves", "history", "states"],
    "mill": ["frontier", "history"],
    "wear": ["paths", "income", "history"],
    "grades": ["paths", "history"],
    "pipeline": ["cost", "calendar", "history"],
    "plant": ["importance", "structure", "history"],
    "trip": ["sawtooth", "importance", "structure", "history"],
    "power": ["curves", "importance", "structure", "history"],
    "objects": ["cost", "calendar", "history"],
    "audit": ["breaking-points", "tornado", "uncertain"],
    "line": ["sweep"],
    "map": ["sweep"],
    "groups": ["probability"],
}


@functools.cache
def result(name):
    return STUDIES[name]()


@functools.cache
def plot(name, kind):
    return result(name).plot(kind)


def written(figure, monkeypatch):
    """Each text that is really drawn, with its box."""
    texts, draw_text = {}, RendererAgg.draw_text

    def spy(renderer, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        assert not ismath
        if mtext is not None:
            texts[mtext] = text, mtext.get_window_extent(renderer)
        draw_text(renderer, gc, x, y, text, prop, angle, ismath, mtext)

    monkeypatch.setattr(RendererAgg, "draw_text", spy)
    FigureCanvasAgg(figure).draw()
    return list(texts.values())


def keyed(figure, axes, label):
    """The points of the lines that look like this entry of the key."""
    (legend,) = figure.legends
    labels = [text.get_text() for text in legend.get_texts()]
    key = legend.legend_handles[next(n for n, one in enumerate(labels) if one.startswith(label))]
    look = key.get_color(), key.get_marker()
    return [one.get_xydata() for one in axes.lines if (one.get_color(), one.get_marker()) == look]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "kind"), [(n, kind) for n in KINDS for kind in KINDS[n]])
def test_every_label_is_on_the_page_and_clear_of_the_others(name, kind, monkeypatch):
    figure = plot(name, kind)
    texts = written(figure, monkeypatch)
    assert len(texts) > 5
    assert figure.get_figheight() < 10
    page = figure.bbox.padded(1)
    assert [
        t for t, box in texts if not (page.contains(*box.min) and page.contains(*box.max))
    ] == []
    pairs = itertools.combinations(texts, 2)
    assert [(a, b) for (a, one), (b, other) in pairs if one.padded(-1).overlaps(other)] == []


@pytest.mark.parametrize("name", KINDS)
def test_an_unknown_kind_lists_those_that_there_are(name):
    with pytest.raises(relicheck.InputError) as caught:
        result(name).plot("pie")
    assert str(caught.value).endswith("choose from " + ", ".join(map(json.dumps, KINDS[name])))


def test_the_verdict_plot_has_each_interval_as_a_share_of_its_value():
    figure = plot("generators", "verdict")
    drawn = keyed(figure, figure.axes[0], "compiled")
    for points, one in zip(drawn, result("generators").measures.values(), strict=True):
        found = one.estimates["compiled"]
        ends = np.array(
            [found.low - one.analytic_error, found.estimate, found.high + one.analytic_error]
        )
        assert points[:, 0] == pytest.approx(ends / one.analytic - 1)


def test_bands_of_different_widths_are_drawn_as_one():
    samples = {"a": np.linspace(9, 11, 400), "b": np.linspace(-1, 1, 400)}
    judged = relicheck.verify_samples({"a": 8, "b": 0}, samples, absolute_tolerance=0.05)
    figure = judged.plot("verdict")
    centres = [line.get_xdata()[1] for line in figure.axes[0].lines if line.get_marker() == "o"]
    assert centres == pytest.approx([2 / 0.08, 0], abs=1e-9)
    assert "in tolerances" in figure.axes[0].get_xlabel()


def test_the_path_of_convergence_ends_at_the_estimate():
    figure = plot("generators", "convergence")
    found = result("generators").measures["unreliability"].estimates["compiled"]
    (path,) = keyed(figure, figure.axes[0], "estimate")
    assert tuple(path[-1]) == (found.runs, found.estimate)


def test_the_band_over_time_holds_the_closed_form_and_needs_no_solver(monkeypatch):
    monkeypatch.setattr(load_sharing, "SOLVER", Solver(pytest.fail))
    claimed = relicheck.verify(pair(2), claims={"unreliability": 0.15}, seed=3, **QUICK)
    assert isinstance(claimed.plot(), Figure)
    bars = np.array(claimed.plot("curves").axes[0].collections[-1].get_segments())
    times, low, high = bars[:, 0, 0], bars[:, 0, 1], bars[:, 1, 1]
    exact = np.expm1(-times / 2) ** 2
    assert times[-1] == 1
    assert all((low < exact) & (exact < high))
    assert all(high - low < 8 * np.sqrt(exact / plot_data.RUNS))


@pytest.mark.slow
def test_the_history_is_the_trace_of_the_same_seed():
    figure = relicheck.estimate("generators", runs=50, seed=5, **QUICK).plot("history")
    trace = relicheck.trace("generators", seed=5).query("event == 'fails' and subject != 'system'")
    (marks,) = keyed(figure, figure.axes[0], "failure")
    assert sorted(marks[:, 0]) == trace.time.tolist()


def test_the_state_graph_has_the_loads_of_the_scenario():
    texts = {text.get_text() for text in plot("generators", "states").axes[0].texts}
    assert {"all up", "G1 down", "G2 ×4, G3 ×6", "system failure", "G2, G3"} <= texts


def test_a_frontier_needs_no_optimization_beforehand():
    figure, best = plot("mill", "frontier"), relicheck.optimize("ore-mill")
    optimum = best.decision["uses"]["cost"], best.measures["output"].analytic
    given = 2 * (4 + 60 + 5) + 3 + 14, result("mill").measures["output"].analytic
    assert keyed(figure, figure.axes[0], "exact optimum")[0][0] == pytest.approx(optimum)
    assert keyed(figure, figure.axes[0], "as given")[0][0] == pytest.approx(given)


def test_a_plot_that_cannot_be_made_spares_the_others():
    solved = relicheck.solve(relicheck.load("ore-mill", set={"goal.limits.cost": 1}))
    with pytest.raises(relicheck.InputError, match="smallest design"):
        solved.plot("frontier")
    texts = [text.get_text() for text in solved.plot().texts]
    assert {"There is no frontier plot", "One simulated history"} <= set(texts)


def test_the_path_of_wear_never_jumps_up():
    """It would if the curve between two events missed the wear that the simulator reached."""
    time, wear = plot("wear", "paths").axes[0].lines[0].get_data()
    jumps = np.diff(wear)[np.diff(time) < 1e-9]
    assert jumps.min() < -0.1
    assert jumps.max() < 1e-12


def test_the_calendar_has_each_item_at_its_visits():
    figure = plot("pipeline", "calendar")
    firsts = [line.get_xdata()[0] for line in figure.axes[0].lines]
    assert firsts == list(result("pipeline").decision["every"].values())


def test_the_tornado_has_the_relative_changes():
    row = next(row for row in result("audit").tables["inputs"] if row["step"] == "10%")
    low, high = (bar.get_width() for bar in plot("audit", "tornado").axes[0].patches[:2])
    expected = row["at_low"] / row["analytic"] - 1, row["at_high"] / row["analytic"] - 1
    assert (low, high) == pytest.approx(expected)


def test_a_sweep_marks_where_the_decision_changes():
    figure = plot("line", "sweep")
    assert [row["decision"] for row in result("line").tables["sweep"]] == [1, 1, 2]
    (change,) = keyed(figure, figure.axes[0], "the best decision changes")
    assert 150 < change[0, 0] < 9000
    borders = [one.tolist() for one in plot("map", "sweep").axes[0].collections[1].get_segments()]
    assert [[0.5, -0.5], [0.5, 0.5]] in borders
    assert [[-0.5, 0.5], [0.5, 0.5]] not in borders


def test_failures_that_were_seen_give_the_kaplan_meier_estimate():
    rng = np.random.default_rng(1)
    ages, failed = rng.integers(1, 30, 80).astype(float), rng.random(80) < 0.6
    steps = nonparametric.turnbull(Lives(ages, np.where(failed, ages, math.inf), np.ones(80)))
    reference = stats.ecdf(stats.CensoredData.right_censored(ages, ~failed)).cdf
    assert steps.high.tolist() == np.unique(ages[failed]).tolist()
    assert steps.after == pytest.approx(reference.evaluate(steps.high))


def test_overlapping_intervals_give_the_likeliest_distribution():
    low = np.array([0, 1, 2, 3, 3, 4, 0, 5, 2.0])
    high = np.array([2, 4, 5, 3, math.inf, 7, 6, math.inf, 3])
    count = np.array([3, 2, 4, 1, 2, 3, 1, 2, 1.0])
    ages = np.arange(0.5, 9, 0.5)
    allows = ((low[:, None] < ages) | (high[:, None] == ages)) & (ages <= high[:, None])
    likeliest = optimize.minimize(
        lambda mass: count.sum() * mass.sum() - count @ np.log(allows @ mass),
        np.full(len(ages), 0.05),
        bounds=[(1e-12, 1)] * len(ages),
        tol=1e-13,
    ).x
    steps = nonparametric.turnbull(Lives(low, high, count))
    assert len(steps.high) > 2
    assert steps.after == pytest.approx([likeliest[ages <= t].sum() for t in steps.high], abs=1e-4)


def test_the_band_of_an_exponential_law_follows_from_the_number_of_failures():
    records = pd.DataFrame({"time": [5, 20, 40, 90, 100], "failed": [1, 1, 1, 1, 0]})
    axes = relicheck.fit(records, dist="exponential").plot("probability").axes[0]
    ages, heights = axes.collections[0].get_paths()[0].vertices.T
    assert np.abs(heights - np.log(ages * 4 / 255)) == pytest.approx(1.96 / 2, rel=1e-3)


def test_names_stay_text():
    svg = ElementTree.fromstring(plot("names", "history").render("svg"))
    texts = {element.text for element in svg.iter("{http://www.w3.org/2000/svg}text")}
    assert {NAMES[0], "مولد\\x07"} <= texts


def test_an_action_that_starts_with_an_underscore_is_in_the_key():
    text = json.dumps(relicheck.load("graded-machine").to_dict()).replace("repair", "_repair")
    (legend,) = relicheck.solve(json.loads(text)).plot("history").legends
    assert "_repair" in [text.get_text() for text in legend.get_texts()]


def test_long_names_stay_apart():
    labels = style.distinct([f"valve node number {n} on the northern branch" for n in (7, 71, 72)])
    assert [re.findall(r"\d+", label) for label in labels] == [["7"], ["71"], ["72"]]
    assert max(map(len, labels)) <= 28


def test_a_missing_glyph_is_reported_once_and_not_for_svg(caplog, recwarn):
    letter = next(
        (c for c in "\U0002a6d6\U00020021\U000187f0" if fonts.covering(frozenset(c))[1]), ""
    )
    if not letter:
        pytest.skip("the installed fonts have even the rarest letters")
    figure = relicheck.solve(renamed([letter, "B", "C"])).plot("states")
    with caplog.at_level(logging.WARNING):
        figure.render("svg")
        assert caplog.messages == []
        figure.render("png")
        figure.render("pdf")
    assert [message[:23] for message in caplog.messages] == [f"No installed font has {letter}"]
    assert [one for one in recwarn if "Glyph" in str(one.message)] == []


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_picture_is_the_same_whatever_the_users_style(suffix, start, tmp_path):
    first, second = tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix.upper()}"
    result("grades").save(first)
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "xtick.color": "red"}):
        before = dict(dict.items(matplotlib.rcParams))
        result("grades").save(second)
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert first.read_bytes().startswith(start)
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.slow
def test_matplotlib_is_imported_only_for_a_plot_and_pyplot_never():
    script = """
import sys, relicheck
result = relicheck.solve("graded-machine")
result._repr_html_()
assert "matplotlib" not in sys.modules
picture, _ = result.plot()._repr_png_()
assert picture.startswith(b"\\x89PNG") and "matplotlib.pyplot" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
