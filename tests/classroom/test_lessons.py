import ast
import functools
import importlib.util
import math
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import marimo as mo
import pytest
from playwright.sync_api import expect
from support.browser import chromium, open_page
from typer.testing import CliRunner

import relicheck
from relicheck import classroom
from relicheck.cli import app

LESSONS = {lesson.name: lesson for lesson in classroom.lessons()}
REFERENCE = Path(__file__).parents[2] / "docs" / "reference" / "python.md"
PROJECTOR = {"width": 1280, "height": 720}
# In milliseconds. It only bounds the wait for a page that is broken.
PATIENCE = 60_000

each_lesson = pytest.mark.parametrize("name", LESSONS)


def command(*arguments):
    return CliRunner().invoke(app, ["classroom", *map(str, arguments)])


# Copying


def test_copying_needs_no_marimo_and_serving_says_how_to_get_it(tmp_path):
    without = "import sys; sys.modules['marimo'] = None; from relicheck.cli import main; main()"
    start = [sys.executable, "-c", without, "classroom"]
    folder = tmp_path / "my course" / "week 1"
    assert subprocess.run([*start, "--copy", folder]).returncode == 0
    assert {path.stem for path in folder.iterdir()} == set(LESSONS)
    refused = subprocess.run(start, capture_output=True, text=True)
    assert refused.returncode == 2
    assert 'pip install ".[classroom]"' in refused.stderr


def test_copying_never_overwrites(tmp_path):
    (tmp_path / "mill.py").write_text("my own")
    (tmp_path / "wear.py").symlink_to(tmp_path / "elsewhere")
    done = command("--copy", tmp_path)
    assert done.exit_code == 0
    assert (done.output.count("Wrote"), done.output.count("Kept")) == (3, 2)
    assert (tmp_path / "mill.py").read_text() == "my own"
    assert not (tmp_path / "elsewhere").exists()


def test_bad_input_is_explained(tmp_path):
    (file := tmp_path / "notes").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for arguments, words in [
            (["--copy", file], "is not a folder"),
            (["--copy", file / "inside"], "cannot be written"),
            (["--copy", tmp_path, "--port", port], "takes no --port"),
            (["--port", 65536], "--port"),
            (["--port", port], f"--port is {port}, but that port is in use"),
        ]:
            done = command(*arguments)
            assert (done.exit_code, words in done.output) == (2, True), done.output


@each_lesson
def test_a_copy_uses_only_the_public_api(name):
    documented = set(re.findall(r"`(\w+)", REFERENCE.read_text(encoding="utf-8")))
    used = set()
    for node in ast.walk(ast.parse(LESSONS[name].source)):
        if isinstance(node, ast.ImportFrom):
            assert node.module.startswith("matplotlib.")
        elif isinstance(node, ast.Import):
            assert not any(alias.name.startswith("relicheck.") for alias in node.names)
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            if ast.unparse(node.value) == "relicheck":
                assert node.attr in relicheck.__all__
            if ast.unparse(node.value) in ("relicheck", "result", "best", "scenario"):
                used.add(node.attr)
    assert {"Result", "verdict"} < used <= documented


# What the lessons say


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    """Imports a teacher's copy of a lesson."""
    folder = tmp_path_factory.mktemp("lessons")
    classroom.copy(folder)

    @functools.cache
    def load(name):
        spec = importlib.util.spec_from_file_location(f"lesson_{name}", folder / f"{name}.py")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    return load


def read(lesson):
    """The variables of a whole run, whose text must have come out as it was meant to."""
    outputs, variables = lesson.app.run()
    for output in filter(None, outputs):
        prose = re.sub(r"<marimo-(tex|ui-element).*?</marimo-\1>", "", output.text, flags=re.DOTALL)
        # A line that starts with "65." or "+" would become a list, and break any formula around it.
        assert not re.search(r"[$\\]|<li>|<pre>", prose), prose
    return SimpleNamespace(**variables)


@pytest.mark.slow
def test_the_answers_about_the_generators(notebook):
    lesson = notebook("generators")
    said = read(lesson)
    assert lesson.by_pencil(40, 5) == pytest.approx(said.as_built, rel=0.02)
    assert said.quick_repair / said.as_built == pytest.approx(1 / 2, abs=0.04)
    assert 1 / 4 < said.long_life / said.as_built < 0.28
    assert said.wearing < 0.7 * said.as_built
    assert said.mean_times[1] == pytest.approx(said.mean_times[0], rel=0.02)
    instant = lesson.experiment(lesson.station(repair=1e-6, common_cause=True))
    assert lesson.simulated(instant) == pytest.approx(said.floor, rel=0.02)


@pytest.mark.slow
def test_the_answers_about_the_mill(notebook):
    lesson = notebook("mill")
    said = read(lesson)
    # The story's table, put into the lesson's formula.
    by_formula = 500 - 500 * (1 - 0.05**2) * (1 - 0.1**3) * (1 - 0.08 * 200 / 500)
    assert lesson.loss(2, 3, 1) == pytest.approx(by_formula)
    assert relicheck.optimize(lesson.plant(3, 3, 3)).decision["uses"]["cost"] == 3 * (60 + 5 + 3)
    assert said.second_pump / 5 > said.second_cyclone / 3 > said.second_mill / 60
    assert said.third_pump == pytest.approx(said.second_pump / 10)
    assert said.with_crews[0] > said.with_crews[1] > said.with_crews[2] > said.promised


@pytest.mark.slow
def test_the_answers_about_wear(notebook):
    lesson = notebook("wear")
    said = read(lesson)
    assert 0 < said.near_miss < 0.01
    assert max(said.too_soon, said.too_late) < 0.85 * said.best_income
    assert 0.75 * said.best_line < said.wary_line < said.best_line
    assert 0 < said.wary_income - said.unmoved < 0.01 * said.unmoved
    assert said.good_rule_by_eye.verdict == said.late_rule_by_eye.verdict == "disagree"
    assert lesson.simulated(said.good_rule_by_eye) < said.best_income
    assert lesson.simulated(said.late_rule_by_eye) > lesson.calculated(said.late_rule_by_eye)


@pytest.mark.slow
def test_the_answers_about_the_pipeline(notebook):
    lesson = notebook("pipeline")
    said = read(lesson)

    def by_formula(wait):
        return 1000 / 60 + (9000 + 350 * wait) / (900 + wait)

    assert 0 < said.pencil_excess < 0.002
    assert said.dear_period / said.best_period == pytest.approx(1 / 2, abs=0.03)
    assert said.with_detector == pytest.approx(said.least_cost, rel=0.01)
    assert lesson.calculated(said.some_buried) == pytest.approx(by_formula(said.easy_wait), 0.01)
    mixed_wait = 0.9 * said.easy_wait + 0.1 * said.hard_wait
    assert lesson.simulated(said.some_buried) == pytest.approx(by_formula(mixed_wait), rel=0.01)


@pytest.mark.slow
def test_the_answers_about_looking_right(notebook):
    lesson = notebook("looks_right")
    said = read(lesson)
    assert lesson.looks_right(said.result)
    assert lesson.looks_right(lesson.check(lesson.storms(300, debris=True)))
    assert said.wrecking.mean() == pytest.approx(1.2 * 0.04, rel=0.03)
    assert said.fooled[0] > said.fooled[1] > 15 > 3 > said.fooled[2]
    assert said.agreed == 0
    low, high = lesson.bars(lesson.check(lesson.storms(round(said.needed[0]), debris=False)))
    assert (high - low) / 2 == pytest.approx(0.002, rel=0.03)
    assert 0.04 < said.most == pytest.approx(-math.expm1(math.log(0.005) / 100))
    verdicts = said.stays_dry.verdict, said.gets_wet.verdict, said.trusting.verdict
    assert verdicts == ("agree", "disagree", "agree")


def run_cell(cell, given):
    return cell.run(**{key: value for key, value in given.items() if key in cell.refs})


@pytest.mark.slow
@each_lesson
def test_the_ends_of_the_sliders_work_in_every_view(notebook, name):
    lesson = notebook(name)
    controls = dict(lesson.controls.run()[1])
    views = list(controls["view"].options)
    boards = set()
    for turn, (end, broken) in enumerate([("start", False), ("stop", False), ("stop", True)]):
        given = controls | {"view": SimpleNamespace(value=views[turn % len(views)])}
        for key, control in controls.items():
            if isinstance(control, mo.ui.slider | mo.ui.switch):
                given[key] = SimpleNamespace(value=getattr(control, end, broken))
        outcome = dict(run_cell(lesson.outcome, given)[1])
        shown, _ = run_cell(lesson.display, given | outcome)
        assert broken or outcome["result"].verdict != "disagree"
        boards.add(re.search(r'class="scores".*class="remark"', shown.text)[0])
    assert len(boards) == 3


# In the browser


@contextmanager
def served():
    start = [sys.executable, "-m", "relicheck", "classroom", "--port", "0", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(start, **pipes) as process:
        try:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            yield process, re.search(r"http://\S+", line)[0]
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def address(browser):
    with served() as (_, address):
        yield address


@pytest.mark.slow
@each_lesson
def test_a_lesson_in_the_browser(browser, address, name):
    visit = open_page(browser, address, **PROJECTOR)
    page = visit.page
    page.set_default_timeout(PATIENCE)
    expect(page.get_by_role("link")).to_have_count(len(LESSONS))
    page.get_by_role("link", name=LESSONS[name].title).click()
    page.get_by_role("heading", name=LESSONS[name].title).wait_for()
    page.locator(".katex-display").first.wait_for()

    number, verdict = page.locator(".simulation b"), page.locator(".verdict b")
    before = number.inner_text()
    slider = page.get_by_role("slider").first
    slider.press("End")
    expect(number).not_to_have_text(before, timeout=PATIENCE)
    expect(verdict).to_have_text("agree")
    expect(slider).to_be_focused()
    moved = number.inner_text()
    page.get_by_role("switch").click()
    expect(verdict).to_have_text("disagree", timeout=PATIENCE)

    # Changes that are made while it is busy must all count.
    for key in ("Home", "End"):
        with page.expect_response("**/set_ui_element_value"):
            slider.press(key)
    page.get_by_role("switch").click()
    expect(number).to_have_text(moved, timeout=PATIENCE)

    page.locator(".bench").evaluate("bench => bench.scrollIntoView()")
    for part in (slider, page.get_by_role("radio").last, verdict, page.locator(".bench img")):
        expect(part).to_be_in_viewport(ratio=1)

    exercise = page.locator(".exercise").last
    answer = exercise.locator("details .markdown")
    expect(answer).to_be_hidden()
    exercise.get_by_text("Answer", exact=True).click()
    expect(answer).to_be_visible()
    expect(page.locator(".katex-error")).to_have_count(0)
    assert visit.errors == visit.outside == []
    page.close()


@pytest.mark.slow
def test_ctrl_c_ends_it_cleanly_with_a_lesson_open(browser, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with served() as (process, address):
        assert urlsplit(address).hostname == "127.0.0.1"
        page = open_page(browser, f"{address}pipeline/").page
        page.locator(".bench").wait_for(timeout=PATIENCE)
        assert list(tmp_path.glob("relicheck-*"))
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=PATIENCE / 1000)
        page.close()
    assert process.returncode == 130
    assert errors.splitlines()[1:] == ["Stopped."]
    assert not list(tmp_path.glob("relicheck-*"))
