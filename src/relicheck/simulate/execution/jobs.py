"""A call that is sent to another process, and its outcome.

Both travel as plain bytes. So a pool's own exceptions always mean that the pool failed, and are
never mistaken for those of a simulator, or for a simulator that cannot be sent or loaded.
"""

import os
import pickle
import socket
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle

from relicheck.scenarios.errors import InputError


class _Failure(NamedTuple):
    # Empty if the exception cannot be pickled.
    exception: bytes
    summary: str
    traceback: str


def pack(function: Callable[..., object], arguments: tuple[object, ...]) -> bytes:
    try:
        return bytes(cloudpickle.dumps((function, arguments)))
    except Exception as error:
        raise InputError(
            f"the simulator cannot be sent to workers ({_summary(error)}). If it refers to "
            "something like an open file or a lock, create that inside it. Or use one worker and "
            "no scheduler"
        ) from error


def run(job: bytes) -> bytes:
    """On a worker: the result of a packed call, or its failure."""
    try:
        return bytes(cloudpickle.dumps(_call(job)))
    except BaseException as error:
        exception = b""
        with suppress(Exception):
            exception = cloudpickle.dumps(error)
        return pickle.dumps(_Failure(exception, _summary(error), traceback.format_exc()))


def unpack(outcome: bytes) -> Any:
    """Return or raise what the call did, as if it had been made here."""
    result = pickle.loads(outcome)
    if not isinstance(result, _Failure):
        return result
    try:
        error = pickle.loads(result.exception)
    except Exception:
        error = RuntimeError(f"the simulator raised {result.summary}")
    raise error from RuntimeError(f"in a worker:\n{result.traceback}")


def _call(job: bytes) -> object:
    loaded = False
    try:
        function, arguments = pickle.loads(job)
        loaded = True
        return function(*arguments)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{_this_worker()} lacks a module that the simulator needs ({error}): install it on "
            "every worker, or put it on their PYTHONPATH"
        ) from error
    except Exception as error:
        if loaded:
            raise
        raise InputError(
            f"{_this_worker()} cannot load the simulator ({_summary(error)}): give every worker "
            "the same code and libraries, or use one worker and no scheduler"
        ) from error


def _this_worker() -> str:
    return f"the worker process {os.getpid()} on {socket.gethostname()}"


def _summary(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
