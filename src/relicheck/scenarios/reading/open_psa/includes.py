"""XInclude, and the format's own `<include file="...">`, within the model's folder."""

import os
import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote

from relicheck.scenarios import limits
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.reading import text
from relicheck.scenarios.reading.open_psa.elements import Element, parse, too_deep

ROOT = "opsa-mef"
_LIMITS = {
    "files": limits.MAX_INCLUDES,
    "bytes": limits.MAX_SCENARIO_BYTES,
    "tags": limits.MAX_XML_TAGS,
}
# One step of a path: /tag, //tag or /*, perhaps with [@name="x"] or [2].
_STEP = r"""(//?)(?:[\w-]+:)?([\w-]+|\*|node\(\))(?:\[(?:@name=["']([^"']*)["']|(\d{1,9}))\])?"""
_XPOINTER = re.compile(rf"xpointer\(((?:{_STEP}){{1,8}})\)")
_CHILD_SEQUENCE = re.compile(r"element\(((?:/\d{1,9}){1,8})\)")


def read(path: Path, origin: str) -> Element:
    """The file's root element, with what it includes in place."""
    root = _Inclusion(Path(os.path.realpath(path.parent))).document(path, origin, (), 0)
    if root.tag != ROOT:
        raise root.error(f"is the root, but that of an Open-PSA model is <{ROOT}>")
    return root


class _Inclusion:
    """Files count each time that they are included, so that a few cannot multiply."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.totals: Counter[str] = Counter()

    def document(self, path: Path, origin: str, including: tuple[Path, ...], depth: int) -> Element:
        content = text.read_bytes(path, origin, limits.MAX_SCENARIO_BYTES)
        self._count(content, origin)
        root = parse(content, origin)
        self._expand(root, (*including, path), depth + 1)
        return root

    def _count(self, content: bytes, origin: str) -> None:
        self.totals.update(files=1, bytes=len(content), tags=content.count(b"<"))
        for what, limit in _LIMITS.items():
            if self.totals[what] > limit:
                size = f"more than {limit:,} {what}"
                raise InputError(f"{origin}: the model comes to {size}: split the system")

    def _expand(self, element: Element, files: tuple[Path, ...], depth: int) -> None:
        if depth > limits.MAX_XML_NESTING:
            raise too_deep(element)
        children = []
        for child in element.children:
            if child.tag == "include":
                children += self._included(child, files, depth)
                continue
            if child.children:
                self._expand(child, files, depth + 1)
            children.append(child)
        element.children = children

    def _included(self, include: Element, files: tuple[Path, ...], depth: int) -> list[Element]:
        if include.attributes.get("parse", "xml") != "xml":
            raise include.error('takes a file as text, but only parse="xml" is supported')
        if any(child.tag != "fallback" for child in include.children):
            raise include.error("must be empty: move its content after it")
        name = unquote(include.attribute("file" if "file" in include.attributes else "href"))
        path = Path(os.path.normpath(files[-1].parent / name.replace("\\", "/").replace("\0", "?")))
        real = Path(os.path.realpath(path))
        if "://" in name or not real.is_relative_to(self.folder):
            where = "outside the model's folder, where nothing is read"
            raise include.error(f"names {quote(name)}, which is {where}: copy the file in")
        if not os.path.isfile(real):  # noqa: PTH113 (it never raises)
            raise include.error(f"names {quote(name)}, but there is no such file")
        if any(real.samefile(file) for file in files):
            raise include.error(f"names {quote(name)}, which then includes itself: remove the loop")
        root = self.document(path, os.fspath(path), files, depth)
        chosen = _pointed_at(include, root) if "xpointer" in include.attributes else [root]
        return [part for one in chosen for part in (one.content() if one.tag == ROOT else [one])]


def _pointed_at(include: Element, root: Element) -> list[Element]:
    pointer = include.attribute("xpointer")
    if found := _CHILD_SEQUENCE.fullmatch(pointer):
        path = re.sub(r"\d+", r"*[\g<0>]", found[1])
    elif found := _XPOINTER.fullmatch(pointer):
        path = found[1]
    else:
        example = f"a plain path, such as xpointer(/{ROOT}/*)"
        raise include.error(f"has xpointer={quote(pointer)}, but that must be {example}")
    chosen = [Element("", {}, [root], root.origin, 0)]
    for slashes, tag, name, number in re.findall(_STEP, path):
        parents = (
            chosen if slashes == "/" else [e for one in _outermost(chosen) for e in one.walk()]
        )
        chosen = [child for parent in parents for child in _matching(parent, tag, name, number)]
    if not chosen:
        raise include.error(f"has xpointer={quote(pointer)}, which matches nothing in that file")
    if len(_outermost(chosen)) < len(chosen):
        raise include.error(f"has xpointer={quote(pointer)}, which takes some elements twice")
    return chosen


def _matching(parent: Element, tag: str, name: str, number: str) -> list[Element]:
    found = [
        child
        for child in parent.children
        if tag in (child.tag, "*", "node()") and name in ("", child.attributes.get("name"))
    ]
    return found[int(number) - 1 : int(number)] if number else found


def _outermost(elements: list[Element]) -> list[Element]:
    """Those that lie inside no other. An element comes before those inside it."""
    seen: set[Element] = set()
    kept = []
    for element in elements:
        if element not in seen:
            kept.append(element)
            seen.update(element.walk())
    return kept
