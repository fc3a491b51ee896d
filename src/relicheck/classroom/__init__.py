"""The lessons, which are marimo notebooks, and copies of them that stand alone.

The lessons share one module for their looks, `blackboard`. A copy has the text of that module in
place of its import, so it is one file that uses only the public API. Copies are what is served too.
Nothing in this module needs marimo.
"""

import ast
import os
import re
import textwrap
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from relicheck.scenarios.errors import InputError

# In the order of the course.
NAMES = ("generators", "mill", "wear", "pipeline", "looks_right")
_SHARED_IMPORT = re.compile(r" +from [\w.]+\.blackboard import (\([^)]*\)|.*)\n")


class Lesson(NamedTuple):
    name: str
    title: str
    question: str
    source: str


def lessons() -> list[Lesson]:
    """Every lesson as one standalone file, with the title and question from its docstring."""
    _, blackboard = _read("blackboard.py").split('"""\n\n', 1)
    shared = "\n" + textwrap.indent(blackboard, "    ")
    found = []
    for name in NAMES:
        source = _SHARED_IMPORT.sub(lambda _: shared, _read(f"lessons/{name}.py"))
        title, question = str(ast.get_docstring(ast.parse(source))).split("\n\n")
        found.append(Lesson(name, title.removesuffix("."), question, source))
    return found


def copy(folder: Path) -> dict[Path, bool]:
    """Write the lessons that the folder lacks. Gives each path, and whether it was written."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is not a folder: name a folder, or one to be made")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        paths = {folder / f"{lesson.name}.py": lesson for lesson in lessons()}
        return {path: _write_if_absent(path, lesson.source) for path, lesson in paths.items()}
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None


def _write_if_absent(path: Path, text: str) -> bool:
    try:
        file = path.open("x", encoding="utf-8")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(text)
    except BaseException:  # half a lesson would be kept for ever, as if it were the teacher's
        path.unlink()
        raise
    return True


def _read(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text(encoding="utf-8")
