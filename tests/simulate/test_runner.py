"""The same digits serially, on threads, in processes, on a cluster and after an interruption."""

import os
import signal
import socket
import sqlite3

import pytest

import relicheck
from relicheck import InputError
from relicheck.compare.progress import watching
from relicheck.simulate.execution import pools, runner

SWEEP = {"vary": {"period": [40, 60, 80]}, "runs": 2000}


def verify(**options):
    return relicheck.verify("pipeline", **{"tolerance": 0.02, **options}).to_dict()


@pytest.fixture(scope="module")
def serial():
    return verify()


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(
        n_workers=2, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as running:
        yield running


def after(reports, action):
    """A watcher that acts once, when the work has reported its progress so many times."""
    shares = []

    def watcher(activity, done):
        shares.append(done)
        if len(shares) == reports:
            action()

    return watching(watcher)


def interrupt():
    raise KeyboardInterrupt


def test_steps_are_split_into_even_batches():
    stream = runner.Stream(None, 0, "", steps=(5, 26), batch_runs=10, batch_events=1)
    assert list(stream.batches()) == [5, 7, 7, 7]


@pytest.mark.slow
def test_workers_change_no_digit(serial, monkeypatch):
    monkeypatch.setattr(runner, "SECONDS_BEFORE_PROCESSES", 0.01)
    assert verify(workers=2) == serial
    sweeps = [relicheck.stress("pipeline", workers=n, **SWEEP).to_dict() for n in (1, 2)]
    assert sweeps[0] == sweeps[1]


@pytest.mark.slow
def test_a_cluster_changes_no_digit(serial, cluster):
    assert verify(scheduler=cluster.scheduler_address) == serial
    remote = relicheck.stress("pipeline", scheduler=cluster.scheduler_address, **SWEEP)
    assert remote.to_dict() == relicheck.stress("pipeline", **SWEEP).to_dict()


@pytest.mark.slow
def test_a_worker_killed_in_mid_run_changes_no_digit(serial, cluster):
    victim = next(iter(cluster.workers.values())).pid
    with after(12, lambda: os.kill(victim, signal.SIGKILL)):
        assert verify(scheduler=cluster.scheduler_address) == serial
    assert next(iter(cluster.workers.values())).pid != victim


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(pools, "SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers there"):
            verify(scheduler=f"tcp://127.0.0.1:{taken.getsockname()[1]}")


def test_a_scheduler_without_workers_is_a_clear_error(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(pools, "SECONDS_WITHOUT_WORKERS", 0.5)
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", **options) as empty,
        pytest.raises(InputError, match="has no workers"),
    ):
        verify(scheduler=empty.scheduler_address)


@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_same_digits(serial, tmp_path, monkeypatch):
    batches = []
    real = runner.run_batch
    monkeypatch.setattr(runner, "run_batch", lambda *job: batches.append(job) or real(*job))
    verify()
    whole = len(batches)
    with after(12, interrupt), pytest.raises(KeyboardInterrupt):
        verify(checkpoint=tmp_path / "saved")
    batches.clear()
    assert verify(checkpoint=tmp_path / "saved") == serial
    assert 0 < len(batches) < whole - 5
    batches.clear()
    assert verify(checkpoint=tmp_path / "saved") == serial
    assert not batches


@pytest.mark.slow
def test_an_interrupted_stress_study_resumes_to_the_same_digits(tmp_path):
    def study(**options):
        return relicheck.stress(
            "pipeline", only=["regret", "inputs"], runs=512, **options
        ).to_dict()

    with after(20, interrupt), pytest.raises(KeyboardInterrupt):
        study(checkpoint=tmp_path / "saved")
    with sqlite3.connect(tmp_path / "saved") as database:
        assert database.execute("SELECT count(*) FROM point").fetchone()[0] > 10
    database.close()
    assert study(checkpoint=tmp_path / "saved") == study()


def test_a_checkpoint_of_something_else_is_refused_and_left_alone(tmp_path):
    verify(checkpoint=tmp_path / "saved", runs=100)
    (tmp_path / "notes.txt").write_text("my notes, which are no database " * 10)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(InputError, match="another seed"):
        verify(checkpoint=tmp_path / "saved", runs=100, seed=1)
    with pytest.raises(InputError, match="another scenario"):
        relicheck.verify("ore-mill", checkpoint=tmp_path / "saved")
    with pytest.raises(InputError, match="Name a new file"):
        verify(checkpoint=tmp_path / "notes.txt")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
