"""Workers that fail say why, and none outlives the process that started it."""

import asyncio
import concurrent.futures
import importlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import psutil
import pytest
from distributed import LocalCluster
from support.builds import copy_package, edit, environment

import relicheck
from relicheck import InputError
from relicheck.simulate.execution import pools

MAX_SECONDS = 120


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def address():
    with local_cluster(1) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(scope="module", params=["processes", "cluster"])
def call(request):
    """Call a function in a worker. A pool that never answers fails the test."""
    if request.param == "processes":
        pool = pools.Processes(1)
    else:
        pool = pools.Cluster(request.getfixturevalue("address"))

    def call(function):
        return within_deadline(lambda: pool.result(pool.submit(function)))

    assert call(os.getpid) != os.getpid()
    yield call
    pool.close()


def within_deadline(action):
    outcome = []

    def work():
        try:
            outcome.append((action(), None))
        except BaseException as error:
            outcome.append((None, error))

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(MAX_SECONDS)
    assert outcome, "no answer"
    [(result, error)] = outcome
    if error:
        raise error
    return result


def wait_until(condition):
    deadline = time.monotonic() + MAX_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    "kind",
    [
        TimeoutError,
        concurrent.futures.CancelledError,
        asyncio.CancelledError,
        concurrent.futures.BrokenExecutor,
        pickle.PicklingError,
        ConnectionError,
        SystemExit,
    ],
)
def test_a_simulators_exception_is_not_taken_for_the_pools(call, kind):
    def simulator():
        raise kind("the pump model gave up")

    with pytest.raises(kind, match="the pump model gave up") as caught:
        call(simulator)
    assert "in simulator" in str(caught.value.__cause__)


def test_an_exception_that_cannot_travel_is_still_named(call):
    def simulator():
        class StuckError(Exception):
            def __init__(self, unit, hours):
                super().__init__(f"{unit} for {hours} h")

        raise StuckError("pump", 3)

    with pytest.raises(RuntimeError, match="StuckError: pump for 3 h"):
        call(simulator)


def test_a_simulator_that_cannot_be_pickled_is_a_clear_error(call):
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be sent to workers.*_thread\.lock"):
        call(lambda: lock.locked())


def test_a_simulator_that_cannot_be_unpickled_is_a_clear_error(call):
    class Simulator:
        def __reduce__(self):
            return int, ("a pump",)

    with pytest.raises(InputError, match=r"cannot load the simulator.*a pump"):
        call(Simulator())


def test_a_module_that_a_worker_lacks_is_named(call, tmp_path, monkeypatch):
    (tmp_path / "my_plant.py").write_text("def simulator(): return 1")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "my_plant", raising=False)
    for simulator in (
        importlib.import_module("my_plant").simulator,
        lambda: __import__("my_plant"),
    ):
        with pytest.raises(InputError, match="No module named 'my_plant'"):
            call(simulator)


def test_verify_model_on_a_cluster_raises_what_the_simulator_raised(address):
    here = os.getpid()

    def simulator(rng):
        if os.getpid() != here:
            raise TimeoutError("no licence")
        return rng.random()

    with pytest.raises(TimeoutError, match="no licence"):
        within_deadline(lambda: relicheck.verify_model(0.5, simulator, scheduler=address))


@contextmanager
def started(*arguments, **options):
    process = subprocess.Popen([sys.executable, *map(str, arguments)], **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_worker_with_other_code_of_the_same_version_is_refused(tmp_path):
    package = copy_package(tmp_path)
    edit(
        package / "simulate/distributions/variates.py", "rng.standard_exponential()", "rng.random()"
    )
    worker = ["-m", "distributed.cli.dask_worker", "--no-nanny", "--no-dashboard"]
    worker += ["--host", "127.0.0.1", "--nthreads", 1]
    with local_cluster(1) as cluster:
        address = cluster.scheduler_address
        early = pools.Cluster(address)
        cluster.scale(0)
        wait_until(lambda: not early.executor.nthreads())
        with started(*worker, address, env=environment(tmp_path)):
            wait_until(early.executor.nthreads)
            with pytest.raises(InputError, match="has another build of relicheck"):
                pools.Cluster(address)
            with pytest.raises(InputError, match="joined later has another build"):
                early.result(early.submit(os.getpid))
        early.close()


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_workers_and_their_helpers_end_with_their_parent(name, tmp_path):
    program = """
import pathlib, sys, time
from relicheck.simulate.execution.pools import Processes

def busy(file):
    pathlib.Path(file).touch()
    while True:
        pass

pool = Processes(2)  # one is busy, and the other idle
pool.result(pool.submit(busy, sys.argv[1]))
"""
    with started("-c", program, tmp_path / "busy") as parent:
        wait_until((tmp_path / "busy").exists)
        family = psutil.Process(parent.pid).children(recursive=True)
        try:
            assert len(family) > 2
            parent.send_signal(signal.Signals[name])
            wait_until(lambda: not any(map(is_running, family)))
        finally:
            for process in filter(is_running, family):
                process.kill()
