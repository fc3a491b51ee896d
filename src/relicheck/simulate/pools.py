"""Where batches can run: threads, processes, or a Dask cluster."""

import logging
import signal
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from pickle import PicklingError
from typing import Any, TypeVar

from relicheck._version import __version__
from relicheck.scenarios.errors import InputError

T = TypeVar("T")
SECONDS_TO_CONNECT = 5
SECONDS_WITHOUT_WORKERS = 30
_RESUME = "With --checkpoint, a new run goes on from where this one stopped"


class Pool:
    width: int
    executor: Any

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        future: Future[T] = self.executor.submit(function, *arguments)
        return future

    def result(self, future: Future[T]) -> T:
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
        # Ctrl-C reaches the workers too, and it is for the main process to stop them.
        self.executor = loky.ProcessPoolExecutor(
            width, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
        )

    def result(self, future: Future[T]) -> T:
        try:
            return future.result()
        except PicklingError as error:
            raise InputError(
                "the simulator cannot be sent to worker processes, because it refers to something "
                "like an open file or a lock: create that inside it, or use one worker"
            ) from error
        except BrokenExecutor as error:
            raise InputError(f"a worker process died, perhaps out of memory. {_RESUME}") from error

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)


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
        try:
            self._wait_for_workers()
            self._check_versions()
        except InputError:
            self.close()
            raise
        self.width = sum(self.executor.nthreads().values())

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        future: Future[T] = self.executor.submit(function, *arguments, pure=False)
        return future

    def result(self, future: Future[T]) -> T:
        import distributed

        while True:
            try:
                return future.result(timeout=SECONDS_TO_CONNECT)
            except TimeoutError:
                self._wait_for_workers()
            except (distributed.KilledWorker, distributed.CancelledError) as error:
                raise InputError(f"{self._place}: a batch was lost ({error}). {_RESUME}") from None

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

    def _check_versions(self) -> None:
        def version() -> str | None:
            # Nested, so that it is sent by value and runs where relicheck is missing.
            try:
                return str(__import__("relicheck").__version__)
            except ImportError:
                return None

        for worker, found in self.executor.run(version).items():
            if found != __version__:
                has = f"relicheck {found}" if found else "no relicheck"
                raise InputError(f"{self._place}: worker {worker} has {has}: install {__version__}")
