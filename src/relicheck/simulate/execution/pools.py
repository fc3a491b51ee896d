"""Where batches can run: threads, processes, or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from relicheck._version import __version__
from relicheck.scenarios.errors import InputError
from relicheck.simulate.compilation.sources import package_digest
from relicheck.simulate.execution import jobs

T = TypeVar("T")
SECONDS_TO_CONNECT = 5  # a scheduler that is running answers at once
SECONDS_WITHOUT_WORKERS = 30  # workers may still be starting
_RESUME = "With --checkpoint, a new run goes on from where this one stopped"
_WORKER_DIED = f"a worker process died, perhaps out of memory. {_RESUME}"


class Pool:
    """An executor that runs `width` calls at a time."""

    width: int
    executor: Any

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[Any]:
        """Start a call. Only `result` knows what the future holds."""
        future: Future[T] = self.executor.submit(function, *arguments)
        return future

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def close(self) -> None:
        self.executor.shutdown(cancel_futures=True)


class Threads(Pool):
    """For compiled kernels, which release the interpreter's lock. Threads start at once."""

    def __init__(self, width: int) -> None:
        self.width, self.executor = width, ThreadPoolExecutor(width)


class Processes(Pool):
    """For Python code. Loky can send functions from notebooks and scripts without a main guard."""

    def __init__(self, width: int) -> None:
        import loky

        self.width = width
        # Nothing is ever sent. The system closes this process's end however the process ends.
        self._pipe = multiprocessing.Pipe(duplex=False)
        self.executor = loky.ProcessPoolExecutor(
            width, initializer=_follow_parent, initargs=(self._pipe[0],)
        )

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[Any]:
        try:
            return super().submit(jobs.run, jobs.pack(function, arguments))
        except BrokenExecutor as error:
            raise InputError(_WORKER_DIED) from error

    def result(self, future: Future[Any]) -> Any:
        try:
            outcome = future.result()
        except BrokenExecutor as error:
            raise InputError(_WORKER_DIED) from error
        return jobs.unpack(outcome)

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)
        for end in self._pipe:
            end.close()


def _follow_parent(pipe: Connection) -> None:
    """Make a worker end with its parent. Loky's resource trackers end with the last worker."""

    def wait_and_exit() -> None:
        with suppress(EOFError, OSError):
            pipe.recv_bytes()
        os._exit(1)

    # Ctrl-C reaches the workers too, and it is for the main process to stop them.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait_and_exit, daemon=True).start()


class Cluster(Pool):
    """A running Dask scheduler. When a worker dies, Dask runs its batches again on another."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: install relicheck with its extra, as in "
                'pip install ".[cluster]"'
            ) from None
        self._place = f"--scheduler {address}"
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self.executor = distributed.Client(
                address, timeout=SECONDS_TO_CONNECT, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self._place}: no Dask scheduler answers there ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints"
            ) from None
        self._call = _portable_call()
        try:
            self._wait_for_workers()
            for worker, (version, digest, _) in self.executor.run(self._call).items():
                self._check_build(f"worker {worker}", version, digest)
        except InputError:
            self.close()
            raise
        self.width = sum(self.executor.nthreads().values())

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[Any]:
        job = jobs.pack(function, arguments)
        try:
            future: Future[Any] = self.executor.submit(
                self._call, package_digest(), job, pure=False
            )
        except Exception as error:  # a closed client's error has no class common to Dask's versions
            raise InputError(f"{self._place}: the scheduler is gone ({error}). {_RESUME}") from None
        return future

    def result(self, future: Future[Any]) -> Any:
        import distributed

        while True:
            try:
                version, digest, outcome = future.result(timeout=SECONDS_TO_CONNECT)
                break
            except TimeoutError:
                self._wait_for_workers()
            except (distributed.KilledWorker, CancelledError, OSError) as error:
                raise InputError(f"{self._place}: a batch was lost ({error}). {_RESUME}") from None
        self._check_build("a worker that joined later", version, digest)
        return jobs.unpack(outcome)

    def close(self) -> None:
        self.executor.close()

    def _wait_for_workers(self) -> None:
        try:
            self.executor.wait_for_workers(1, timeout=SECONDS_WITHOUT_WORKERS)
        except TimeoutError:
            raise InputError(
                f"{self._place}: the scheduler has no workers: start some with `dask worker`"
            ) from None
        except (OSError, RuntimeError) as error:
            raise InputError(f"{self._place}: the scheduler is gone ({error}). {_RESUME}") from None

    def _check_build(self, worker: str, version: str | None, digest: str | None) -> None:
        if version != __version__:
            has = f"relicheck {version}" if version else "no relicheck"
            raise InputError(f"{self._place}: {worker} has {has}: install {__version__}")
        if digest != package_digest():
            raise InputError(
                f"{self._place}: {worker} has another build of relicheck {version}, whose source "
                "code differs: install the same one everywhere, and restart the workers"
            )


def _portable_call() -> Callable[..., tuple[str | None, str | None, bytes | None]]:
    """A nested function is sent by value, and so loads with any relicheck or with none."""

    def call(wanted: str = "", job: bytes = b"") -> tuple[str | None, str | None, bytes | None]:
        """The worker's version and digest, and the job's outcome if that digest is wanted."""
        version = None
        try:
            from relicheck._version import __version__

            version = __version__
            from relicheck.simulate.compilation.sources import package_digest
            from relicheck.simulate.execution.jobs import run
        except ImportError:
            return version, None, None
        digest = package_digest()
        return version, digest, run(job) if digest == wanted else None

    return call
