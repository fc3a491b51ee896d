"""Writing users' files, so that a failure never leaves half of one or destroys the old one."""

import json
import os
import secrets
import shutil
from pathlib import Path

from relicheck.scenarios.errors import InputError


def as_json(data: object) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def check_writable(path: Path) -> None:
    """Refuse a path before the work that it is to hold has been done."""
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: permission denied")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write to a temporary file and rename it, so that the path has the old or the new content."""
    check_writable(path)
    data = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # a pipe or a device, which must not be replaced
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    temporary = target.with_name(f".relicheck-{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
