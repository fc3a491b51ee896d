"""No output loses another, and other programs can read them all."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import relicheck
from relicheck.cli import app
from relicheck.results.result import Result

QUICK = ("--tolerance", "0.1", "--engine", "compiled")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def run(*arguments):
    return CliRunner().invoke(app, arguments)


def python(*arguments, stdout=subprocess.PIPE, **variables):
    command, env = [sys.executable, *arguments], os.environ | variables
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=env, check=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "flag"), [("verify", "--junit"), ("simulate", "--trace")], ids=["junit", "trace"]
)
def test_files_are_written_though_nobody_reads_the_pipe(command, flag):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = (command, "pipeline", *QUICK, "--json", "-o", "r.json", flag, "more")
    done = python("-m", "relicheck", *arguments, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert json.loads(Path("r.json").read_text())["model"] == "inspection"
    assert Path("more").stat().st_size > 0


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_behind_standard_output_is_explained():
    with Path("/dev/full").open("w") as full:
        done = python("-m", "relicheck", "solve", "ore-mill", "-o", "r.json", stdout=full)
    assert done.returncode == 2
    assert done.stderr.startswith(b"standard output cannot be written: No space left")
    assert Path("r.json").exists()


@pytest.mark.slow
def test_a_vanished_folder_loses_neither_the_other_outputs_nor_the_result(monkeypatch):
    def verify_and_remove(*arguments, **options):
        shutil.rmtree("gone")
        return relicheck.api.verify(*arguments, **options)

    Path("gone").mkdir()
    monkeypatch.setattr(relicheck, "verify", verify_and_remove)
    files = ("-o", "gone/r.json", "--junit", "j.xml", "--plot", "p.svg")
    done = run("verify", "pipeline", *QUICK, *files)
    assert (done.exit_code, Path("j.xml").exists(), Path("p.svg").exists()) == (2, True, True)
    assert "Agree." in done.stdout
    assert "r.json: cannot be written: there is no folder gone" in done.stderr
    assert relicheck.show(re.search(r"relicheck show (\S+)`", done.stderr)[1]).verdict == "agree"


def test_a_fault_in_a_plot_loses_no_other_output(monkeypatch):
    monkeypatch.setattr(Result, "plot", lambda *_: 1 / 0)
    done = run("solve", "ore-mill", "--plot", "p.png", "--report", "r.html")
    assert (done.exit_code, Path("r.html").exists()) == (70, True)
    assert "lost_output" in done.stdout


def test_two_outputs_may_not_share_a_file():
    done = run("verify", "pipeline", "-o", "r.json", "--junit", "./r.json")
    assert (done.exit_code, Path("r.json").exists()) == (2, False)
    assert "two outputs would overwrite each other" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("encoding", "sign"), [("cp1252", "±"), ("ascii", "+/-")])
def test_a_table_is_whole_in_any_encoding(encoding, sign):
    arguments = ("-m", "relicheck", "solve", "generators", "--set", "title=Ωmega")
    printed = python(
        "-c", "import relicheck as r; print(r.solve('generators'))", PYTHONIOENCODING=encoding
    )
    piped = python(*arguments, PYTHONIOENCODING=encoding).stdout.decode(encoding)
    for text in (piped, printed.stdout.decode(encoding)):
        assert "\n----------" in text
        assert sign in text
        assert "?" not in text
    assert piped.startswith(r"\u03a9mega")


@pytest.mark.slow
def test_what_programs_read_is_utf8_in_any_locale():
    unit = {"name": "насос", "count": 2, "life": {"dist": "exponential", "mean": 1}}
    scenario = {"model": "load-sharing", "horizon": 1, "needed": 1, "unit": [unit]}
    Path("plant.json").write_text(json.dumps(scenario))
    arguments = ("-m", "relicheck", "export", "plant.json", "--format", "fault-tree")
    assert "насос" in python(*arguments, PYTHONIOENCODING="cp1252").stdout.decode("utf-8")
    example = python("-m", "relicheck", "examples", "mill-wear", PYTHONIOENCODING="utf-16")
    assert tomllib.loads(example.stdout.decode("utf-8"))["model"] == "wear"


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["module://matplotlib_inline.backend_inline", "no-such-thing"])
def test_a_report_needs_no_backend_that_was_inherited(backend):
    arguments = ("-m", "relicheck", "solve", "pipeline", "--report", "r.html")
    done = python(*arguments, MPLBACKEND=backend)
    assert (done.returncode, done.stderr) == (0, b"")
    assert "<svg" in Path("r.html").read_text(encoding="utf-8")


def test_junit_faults_have_their_message_as_text_too():
    run("verify", "generators", "lost", "--claim", "unreliability=0.2", "--junit", "j.xml")
    root = ElementTree.parse("j.xml").getroot()
    assert root.find(".//failure").text.startswith("disagree: band 0.198 to 0.202")
    assert root.find(".//error").text.startswith("lost: no such file")


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ("solve", "ore-mill", "--set", "reality.crews=2"),
        ("optimize", "pipeline", "--set", "reality.period_jitter=0.1"),
        ("solve", "graded-machine", "--set", "reality.set.period=2"),
        ("verify", "generators", "--set", "reality.common_cause=0.1", *QUICK),
        ("export", "generators", "--set", "reality.common_cause=0.1", "--format", "drn"),
    ],
    ids=lambda arguments: " ".join(arguments[:2]),
)
def test_whatever_leaves_out_reality_says_so(arguments):
    key = arguments[3].split("=")[0].split(".")[-1]
    assert f"leaves out [reality] ({key})" in run(*arguments).output
