"""Compiled kernels on disk, valid for exactly the source that they were compiled from.

Numba's own cache watches only the file that defines a kernel, though the machine code also holds
the functions and constants of other files, and it trusts whatever it reads back. Here Numba still
chooses the folder and serializes the code, but each kernel has one file: a checksum, then the code
for each signature. The checksum covers the source and the libraries' versions too, so a stale file
and a damaged one both fail it, and are replaced.
"""

import hashlib
import inspect
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import scipy
from numba.core import caching, serialize

from relicheck.simulate.compilation import sources

# A kernel has one entry for each signature and kind of processor. The oldest make room.
MAX_ENTRIES = 32
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def enable_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Cache a compiled function if that can be done safely. Otherwise each process compiles it."""
    if function.__closure__:  # it may enclose code from a module that its own never imports
        return
    source = Path(inspect.getfile(function))
    try:
        cache = caching.FunctionCache(function)
        files = sources.dependencies(source)
        versions = [library.__version__ for library in (numba, llvmlite, np, scipy)]
        stamp = ascii([sources.digest(files), sys.version, versions]).encode()
        if sources.changed_since_import(files):
            return
    except (RuntimeError, OSError):  # no folder can be written to, or there is no source to read
        return
    # The two private attributes below are all that is assumed of Numba. If a later version renames
    # either, kernels go uncached, and never stale.
    if "_cache_file" in vars(cache):
        name = f"{source.stem}.{function.__name__}"
        line = function.__code__.co_firstlineno
        file = _KernelFile(Path(cache.cache_path), name, line, stamp)
        cache._cache_file, dispatcher._cache = file, cache  # noqa: RUF100, SLF001


class _KernelFile:
    """Stands in for Numba's `IndexDataCacheFile`. Functions of one name differ by their `line`."""

    def __init__(self, folder: Path, name: str, line: int, stamp: bytes) -> None:
        self._path = folder / f"{name}.{sys.implementation.cache_tag}.nbc"
        self._name, self._line, self._stamp = name, line, stamp

    def load(self, key: object) -> object:
        return self._read().get((self._line, key))

    def save(self, key: object, code: object) -> None:
        entries = self._read() | {(self._line, key): code}
        data = serialize.dumps(dict(list(entries.items())[-MAX_ENTRIES:]))
        # Renamed into place, so that processes which compile at once never see half a file.
        draft = self._path.with_suffix(f".{uuid.uuid4().hex[:16]}.tmp")
        with suppress(OSError):  # a full disk costs only another compilation
            try:
                draft.write_bytes(self._checksum(data) + data)
                draft.replace(self._path)
            finally:
                draft.unlink(missing_ok=True)
            for unused in self._path.parent.glob(f"{self._name}-*.nb[ic]"):  # in Numba's format
                unused.unlink()

    def flush(self) -> None:
        self._path.unlink(missing_ok=True)

    def _read(self) -> dict[object, object]:
        try:
            content = self._path.read_bytes()
        except OSError:
            return {}
        checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return dict(pickle.loads(data)) if checksum == self._checksum(data) else {}

    def _checksum(self, data: bytes) -> bytes:
        return hashlib.sha256(self._stamp + data).digest()
