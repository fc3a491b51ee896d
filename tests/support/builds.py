"""Copies of the package that a test may change, and programs run on them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import relicheck

PACKAGE = Path(relicheck.__file__).parent


def copy_package(folder):
    shutil.copytree(PACKAGE, folder / "relicheck", ignore=shutil.ignore_patterns("__pycache__"))
    return folder / "relicheck"


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


def environment(folder, **variables):
    """For a process that imports from `folder` first, and keeps no bytecode that could go stale."""
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return inherited | {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1"} | variables


def python(folder, *arguments, **variables):
    """What Python prints with these arguments."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=environment(folder, **variables),
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
