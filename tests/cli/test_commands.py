import csv
import json
import os
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import relicheck
from relicheck.analytic.contract import Solver
from relicheck.cli import app

QUICK = ("--tolerance", "0.1", "--engine", "compiled")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "relicheck", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "scipy", "pandas", "matplotlib", "numpy", "pydantic"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "status", "verdict"),
    [
        (QUICK, 0, "agree"),
        (("--claim", "unreliability=0.1317"), 1, "disagree"),
        (("--runs", "2e3", "--engine", "compiled"), 3, "inconclusive"),
    ],
)
def test_the_exit_status_tells_the_verdict(arguments, status, verdict):
    done = run("verify", "generators", *arguments, "--json")
    assert (done.exit_code, strict(done.stdout)["verdict"], done.stderr) == (status, verdict, "")


def test_json_is_what_the_library_gives_and_reproduces_itself():
    printed = strict(
        run(
            "verify",
            "pipeline",
            "--set",
            "period=50",
            "--seed",
            7,
            *QUICK,
            "--json",
            "-o",
            "a.json",
        ).stdout
    )
    assert printed == relicheck.verify(printed["scenario"], **printed["settings"]).to_dict()
    assert printed == strict(run("verify", "a.json", "--seed", 7, *QUICK, "--json").stdout)
    assert printed["events"] > 0
    assert printed["measures"]["cost_rate"]["compiled"].keys() >= {
        "estimate",
        "low",
        "high",
        "runs",
    }


def test_a_command_omits_what_it_did_not_compute():
    solved = strict(run("solve", "ore-mill", "--json").stdout)
    assert not solved.keys() & {"verdict", "seed", "events"}
    simulated = strict(run("simulate", "ore-mill", "--runs", 500, "--json").stdout)
    assert not simulated.keys() & {"verdict", "decision"}
    assert simulated["measures"]["degraded"].keys() & {"analytic", "simpy"} == {"simpy"}


def test_a_claim_alone_is_judged_and_needs_no_solver(monkeypatch):
    monkeypatch.setattr("relicheck.analytic.models.load_sharing.SOLVER", Solver(pytest.fail))
    done = run("verify", "generators", "--claim", "cut_set[G1,G3]=0.0406", *QUICK, "--json")
    measures = strict(done.stdout)["measures"]
    assert {name: (one["claim"], one["verdict"]) for name, one in measures.items()} == {
        "cut_set[G1,G3]": (0.0406, "agree")
    }


@pytest.mark.slow
def test_the_papers_method_is_shown_to_be_a_third_of_a_per_cent_low():
    arguments = ("--method", "published", "--measure", "unreliability", "--tolerance", 0.0005)
    done = run("verify", "generators", *arguments, "--engine", "compiled")
    assert done.exit_code == 1
    assert "higher" in done.stdout


def test_plain_sampling_gives_up_on_a_stiff_system_with_the_reason(cases):
    done = run("verify", cases / "stiff.toml", "--estimator", "plain", "--max-events", "1e8")
    assert done.exit_code == 3
    assert "mttf: out of reach" in done.stdout


def test_an_infinite_mean_life_is_strict_json():
    standby = "load=[{down=[], speed={G1=0, G2=0, G3=0}}]"
    assert (
        strict(run("solve", "generators", "--set", standby, "--json").stdout)["measures"]["mttf"][
            "analytic"
        ]
        is None
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", "generatrs"), ['did you mean "generators"']),
        (("solve", "generators", "--set", "unit.G2.life.shape=-1"), ['unit "G2"', "shape is -1"]),
        (("solve", "generators", "--measure", "mtbf"), ['did you mean "mttf"']),
        (("solve", "generators", "--method", "paper"), ["method", '"published"']),
        (("solve", "generators", "-o", "no/such.json"), ["there is no folder"]),
        (("simulate", "pipeline", "--measure", "cost"), ['did you mean "cost_rate"']),
        (("verify", "generators", "--claim", "unreliabilty=1"), ['did you mean "unreliability"']),
        (("verify", "generators", "--claim", "mttf=0,5"), ["decimal point"]),
        (("verify", "generators", "--claim", "unreliability=13"), ["0.1 is 10%"]),
        (("verify", "generators", "--tolerance", "0,05"), ["must be a number", "0.01 is 1%"]),
        (("verify", "generators", "--claim", "mttf=nan"), ["finite"]),
        (("verify", "generators", "--claim", "mttf=1", "--measure", "mttf"), ["both given"]),
        (("verify", "generators", "--tolerance", "5"), ["0.01 is 1%"]),
        (("verify", "generators", "--runs", "2.5"), ["whole number"]),
        (("optimize", "generators"), ["nothing to optimize"]),
        (("optimize", "pipeline", "--seed", "1"), ["needs verify"]),
        (("examples", "mill"), ["no example"]),
        (("stress", "pipeline", "--vary", "period"), ["KEY=LOW:HIGH:STEPS"]),
    ],
)
def test_bad_input_exits_with_2_and_says_what_to_change(arguments, words):
    done = run(*arguments, "--json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert all(word in done.stderr for word in words), done.stderr


def test_a_saved_optimization_runs_again_with_its_decision():
    best = strict(run("optimize", "ore-mill", "--json", "-o", "best.json").stdout)
    again = strict(run("verify", "best.json", "--tolerance", "10%", "--json").stdout)
    assert again["settings"]["tolerance"] == 0.1
    assert again["measures"]["output"]["analytic"] == best["measures"]["output"]["analytic"]


def test_an_input_is_never_overwritten(tmp_path):
    (tmp_path / "log.csv").write_text(log := "time\n10\n20\n35\n")
    life = 'unit.G1.life={dist="exponential", records="log.csv"}'
    for command in (("fit", "log.csv"), ("solve", "generators", "--set", life)):
        done = run(*command, "-o", tmp_path / "log.csv")
        assert (done.exit_code, (tmp_path / "log.csv").read_text()) == (2, log)
        assert "would overwrite this input" in done.stderr


def test_the_report_says_how_the_files_were_read(tmp_path):
    (tmp_path / "log.csv").write_text("Betriebsstunden\n10\n20\n35\n")
    life = 'object.*.life={dist="exponential", records="log.csv", columns={time="Betriebsstunden"}}'
    assert run("solve", "pipeline", "--set", life, "--report", "page.html").exit_code == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "to be in d." in page
    assert "a rough one, from only 3 failures" in page


@pytest.mark.parametrize(("until", "status"), [("31.01.2025", 0), ("02.01.2025", 2)])
def test_until_takes_any_date_that_reads_one_way(until, status, tmp_path):
    (tmp_path / "log.csv").write_text("start,end\n2025-01-01,2025-01-11\n2025-01-01,\n")
    done = run("fit", "log.csv", "--until", until, "--json")
    assert done.exit_code == status
    assert status or strict(done.stdout)["law"]["mean"] == pytest.approx(40)


def test_a_crash_is_not_mistaken_for_a_verdict(monkeypatch):
    monkeypatch.setattr("relicheck.analytic.models.inspection.SOLVER", Solver(lambda *_: 1 / 0))
    done = run("verify", "pipeline")
    assert done.exit_code == 70
    assert "not a verdict" in done.stderr


def test_several_files_gate_a_deployment(tmp_path):
    (tmp_path / "good.toml").write_text(run("examples", "ore-mill").stdout)
    (tmp_path / "bad.toml").write_text(
        run("examples", "ore-mill").stdout + "[reality]\ncrews = 1\n"
    )
    assert run("verify", "good.toml", "pipeline", *QUICK).exit_code == 0
    assert run("verify", "good.toml", "bad.toml", *QUICK).exit_code == 1
    done = run("verify", "good.toml", "lost.toml", "bad.toml", *QUICK, "--junit", "j.xml", "--json")
    assert (done.exit_code, strict(done.stdout)["verdict"]) == (2, "disagree")
    suites = ElementTree.parse(tmp_path / "j.xml").getroot()
    counts = {s.get("name"): (s.get("failures") != "0", s.get("errors")) for s in suites}
    assert counts == {"good.toml": (False, "0"), "lost.toml": (False, "1"), "bad.toml": (True, "0")}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["generators", "ore-mill", "mill-wear", "pipeline"])
def test_a_trace_is_one_history_in_order(name, tmp_path):
    assert (
        run("simulate", name, "--engine", "simpy", "--runs", 5, "--trace", "t.csv").exit_code == 0
    )
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    times = [float(row["time"]) for row in rows]
    assert list(rows[0])[:3] == ["time", "subject", "event"]
    assert times == sorted(times) == pytest.approx(relicheck.trace(name)["time"].tolist())


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("more", [(), ("--engine", "simpy", "--workers", "2")])
def test_long_work_shows_progress_and_ctrl_c_ends_it_cleanly(more):
    import pty

    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "relicheck", "simulate", "pipeline", "--runs", "1e12", *more]
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=terminal,
        start_new_session=True,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    screen = b""
    try:
        while b"%" not in screen:
            screen += os.read(reader, 4096)
        time.sleep(3 if more else 0)  # so that the worker processes are at work
        os.killpg(process.pid, signal.SIGINT)
        while b"Interrupted" not in screen:
            screen += os.read(reader, 4096)
        assert (process.communicate(timeout=60)[0], process.returncode) == (b"", 130)
    finally:
        process.kill()
        os.close(reader)
    assert b"Simulating" in screen
    assert b"Traceback" not in screen
