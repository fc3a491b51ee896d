import base64
import html
import json
import re
import shlex
import sys

import pytest
from support.browser import chromium, open_page
from typer.testing import CliRunner

import relicheck
from relicheck.cli import app

QUICK = ("--engine", "compiled", "--tolerance", "0.1")
TITLE = "</title><script>alert(1)</script> $x$ & Шахта 磨机 مطحنة"
NAME = '<img src=x onerror="alert(1)">'


@pytest.fixture(scope="module")
def browser():
    with chromium() as one:
        yield one


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["relicheck", *map(str, arguments)])
        return CliRunner().invoke(app, sys.argv[1:])

    return run


def opened(browser, path):
    """The page, at the width of a sheet of paper, once it is known to be sound."""
    visit = open_page(browser, path.as_uri(), width=700)
    page = visit.page
    assert (visit.errors, visit.outside) == ([], [])
    assert page.locator("script, img, iframe, object").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 700
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(one => one.id)")
    assert len(ids) == len(set(ids))
    return page


@pytest.mark.slow
def test_a_verification_leads_with_its_verdict_and_ends_with_a_place_to_sign(
    browser, run, tmp_path
):
    arguments = [
        "verify",
        "generators",
        *QUICK,
        "--set",
        "reality.common_cause=0.05",
        "--seed",
        "7",
    ]
    arguments += ["--report", "my report.html", "--plot", "plot.png"]
    assert run(*arguments).exit_code == 1
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    page = opened(browser, tmp_path / "my report.html")
    assert page.inner_text(".outcome").startswith("Disagree")
    assert page.locator("h2").all_inner_texts() == [
        "Results",
        "Assumptions",
        "What this does not show",
        "Inputs",
        "To reproduce it",
        "Sign-off",
    ]
    assert page.locator("figure svg").count() == 6
    assert re.search(r"common_cause\s+0.05", page.inner_text("section:has(h2:text('Assumptions'))"))
    assert page.locator("dd").all_inner_texts()[:3] == [
        f"relicheck {relicheck.__version__}",
        "7",
        shlex.join(["relicheck", *arguments]),
    ]
    with page.expect_download() as download:
        page.click("text=scenario.json >> nth=-1")
    assert json.loads(download.value.path().read_text())["horizon"] == 10000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "headline", "figures"),
    [
        (("optimize", "pipeline"), "Optimized, not verified", 3),
        (("simulate", "graded-machine", *QUICK, "--runs", "30"), "Simulated, not verified", 3),
        (("stress", "ore-mill", "--only", "inputs"), "How the answer depends on its inputs", 1),
        (("fit", "life-test.csv", "--dist", "weibull"), "Weibull: scale", 1),
    ],
)
def test_every_kind_of_report_opens(arguments, headline, figures, browser, run, tmp_path, cases):
    (tmp_path / "life-test.csv").write_bytes((cases / "life-test.csv").read_bytes())
    assert run(*arguments, "--report", "report.html").exit_code == 0
    page = opened(browser, tmp_path / "report.html")
    assert page.inner_text(".headline").startswith(headline)
    assert page.locator("figure svg").count() == figures


@pytest.mark.slow
def test_one_report_covers_several_scenarios_and_owns_up_to_a_bad_one(browser, run, tmp_path):
    scenarios = "graded-machine", "missing.toml", "ore-mill"
    assert run("verify", *scenarios, *QUICK, "--report", "all.html").exit_code == 2
    page = opened(browser, tmp_path / "all.html")
    assert page.locator(".headline").all_inner_texts() == ["Inconclusive", "Agree", "Agree"]
    assert "missing.toml" in page.inner_text("article")
    assert page.locator("h2:text('Sign-off')").count() == 1


@pytest.mark.slow
def test_names_and_titles_stay_text(browser, tmp_path):
    text = json.dumps(relicheck.load("graded-machine").to_dict())
    scenario = json.loads(text.replace('"machine"', json.dumps(NAME))) | {"title": TITLE}
    result = relicheck.solve(scenario)
    result.save(tmp_path / "report.html")
    (tmp_path / "cell.html").write_text(f"<meta charset=utf-8>{result._repr_html_()}", "utf-8")
    page = opened(browser, tmp_path / "report.html")
    assert page.inner_text("h1") == TITLE
    assert NAME in page.locator("td").all_inner_texts()
    assert NAME in page.locator("svg text").all_text_contents()
    cell = opened(browser, tmp_path / "cell.html")
    assert (cell.inner_text("h3"), cell.locator("svg").count()) == (TITLE, 0)


def test_the_policy_of_the_page_stops_a_script_that_got_in(browser, tmp_path):
    path = tmp_path / "report.html"
    relicheck.solve("graded-machine").save(path)
    script = "<script>document.title = 'ran'</script></main>"
    path.write_text(path.read_text("utf-8").replace("</main>", script), "utf-8")
    visit = open_page(browser, path.as_uri())
    assert visit.page.title() != "ran"
    assert any("Content Security Policy" in error for error in visit.errors)


def test_the_browser_notices_a_request_for_anything_else(browser, tmp_path):
    (tmp_path / "page.html").write_text('<img src="other.png">')
    visit = open_page(browser, (tmp_path / "page.html").as_uri())
    assert visit.outside == [(tmp_path / "other.png").as_uri()]


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_a_missing_browser_fails_only_in_continuous_integration(ci, outcome, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CI", ci)
    with pytest.raises(BaseException, match="no Chromium") as caught, chromium():
        pass
    assert caught.type is outcome.Exception


@pytest.mark.parametrize(
    "study",
    [
        lambda: relicheck.solve("pipeline", method="published"),
        lambda: relicheck.optimize("graded-machine", verify=True, seed=4, runs=40),
        lambda: relicheck.estimate("graded-machine", measures="income_rate", runs=40),
        lambda: relicheck.verify("graded-machine", claims={"income_rate": -0.4}, runs=40),
        lambda: relicheck.stress("pipeline", vary={"period": "30:60:2"}, runs=40, seed=2),
    ],
)
def test_the_call_in_a_report_gives_the_same_report(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study().save("first.html")
    page = (tmp_path / "first.html").read_text("utf-8")
    (tmp_path / "scenario.json").write_bytes(
        base64.b64decode(re.search('json;base64,(.*?)"', page)[1])
    )
    call = html.unescape(re.search("<code>(.*?)</code>", page)[1])
    eval(call, {"relicheck": relicheck}).save("second.html")
    assert (tmp_path / "second.html").read_text("utf-8") == page


def test_a_model_of_ones_own_has_a_report(tmp_path):
    result = relicheck.verify_model(0.25, lambda rng: rng.random() < 0.25, tolerance=0.2)
    result.save(tmp_path / "own.html")
    page = html.unescape((tmp_path / "own.html").read_text("utf-8"))
    assert 'relicheck.verify_model({"value": 0.25}, simulator, tolerance=0.2)' in page
    assert page.count("<svg") == 2


@pytest.mark.parametrize(
    ("option", "path", "message"),
    [
        ("--plot", "plot.jpg", "plot.jpg: the name must end in one of .png, .svg, .pdf"),
        ("--report", "report.pdf", "report.pdf: the name must end in .html"),
        ("--plot", "nowhere/plot.png", "there is no folder nowhere"),
        ("--report", "nowhere/report.html", "there is no folder nowhere"),
    ],
)
def test_a_bad_file_is_refused_before_the_work(option, path, message, run, monkeypatch):
    monkeypatch.setattr("relicheck.api.verify", pytest.fail)
    done = run("verify", "generators", option, path)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
