"""Digests of relicheck's own source, which tell apart builds that share a version number."""

import ast
import functools
import hashlib
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

PACKAGE = Path(__file__).parents[2]
_IMPORTED_AT = time.time()


@functools.cache
def package_digest() -> str:
    """Of every module, as it was when this process first asked."""
    # Editors keep their copies under hidden names.
    return digest(file for file in PACKAGE.rglob("*.py") if "/." not in f"/{_name(file)}")


def digest(files: Iterable[Path]) -> str:
    """Of the files' names and text, wherever they are installed and however their lines end."""
    parts = sorted(
        (_name(file), hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest())
        for file in files
        if file.is_file()
    )
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def dependencies(file: Path) -> set[Path]:
    """This file and the modules of relicheck that it imports, directly or through others."""
    found, pending = {file}, [file]
    while pending:
        new = _imports(pending.pop()) - found
        found |= new
        pending += new
    return found


def changed_since_import(files: Iterable[Path]) -> bool:
    """Whether this process may be running older code than the files now hold."""
    now = time.time()
    statuses = [file.stat() for file in files]
    # An installer may keep the modification time. A time in the future is a wrong clock.
    return any(_IMPORTED_AT < at <= now for one in statuses for at in (one.st_mtime, one.st_ctime))


def _name(file: Path) -> str:
    return file.relative_to(PACKAGE).as_posix() if file.is_relative_to(PACKAGE) else file.name


@functools.cache
def _imports(file: Path) -> frozenset[Path]:
    found: set[Path | None] = set()
    for node in _statements(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            for alias in node.names:  # `import a.b` gives access to `a` as well
                parts = alias.name.split(".")
                found |= {_module(PACKAGE.parent, parts[: n + 1]) for n in range(len(parts))}
        elif isinstance(node, ast.ImportFrom):
            root = file.parents[node.level - 1] if node.level else PACKAGE.parent
            parts = node.module.split(".") if node.module else []
            found.add(_module(root, parts))
            found |= {_module(root, [*parts, alias.name]) for alias in node.names}
    return frozenset(one for one in found if one)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, and much faster for passing over expressions, which hold no imports."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _module(root: Path, parts: list[str]) -> Path | None:
    path = root.joinpath(*parts)
    if not path.is_relative_to(PACKAGE):
        return None
    return next((f for f in (path / "__init__.py", path.with_suffix(".py")) if f.is_file()), None)
