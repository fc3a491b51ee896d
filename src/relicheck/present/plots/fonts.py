"""Font fallback: finds installed fonts for the characters that Matplotlib's own font lacks."""

import contextlib
import functools
from collections.abc import Iterator

from matplotlib import font_manager, ft2font

FONT = "DejaVu Sans"
# Some fonts cannot be read, and Matplotlib's list of them outlives their files.
_UNUSABLE = (OSError, RuntimeError, ValueError)


@functools.lru_cache(maxsize=64)
def covering(characters: frozenset[str]) -> tuple[tuple[str, ...], str]:
    """The families to try in turn, and the characters that none of them has."""
    families, missing = [FONT], {ord(c) for c in characters if c.isprintable() and c != " "}
    for family, path in _installed():
        with contextlib.suppress(*_UNUSABLE):
            font = ft2font.FT2Font(path)
            if found := {code for code in missing if font.get_char_index(code)}:
                families.append(family)
                missing -= found
        if not missing:
            break
    return tuple(dict.fromkeys(families)), "".join(map(chr, sorted(missing)))


def _installed() -> Iterator[tuple[str, str]]:
    """Matplotlib lists the system's fonts once and for all, so it misses any installed since."""
    manager = font_manager.fontManager
    known = list(manager.ttflist)
    yield from _plain_first(known)
    for path in sorted(set(font_manager.findSystemFonts()) - {face.fname for face in known}):
        with contextlib.suppress(*_UNUSABLE):
            manager.addfont(path)
    yield from _plain_first(manager.ttflist[len(known) :])


def _plain_first(faces: list[font_manager.FontEntry]) -> Iterator[tuple[str, str]]:
    """A last-resort font is left out, since it has only a box for every character."""
    ranked = sorted(
        (face.name != FONT, "Sans" not in face.name, face.weight != 400, face.name, face.fname)
        for face in faces
        if face.style == "normal" and "lastresort" not in face.name.replace(" ", "").lower()
    )
    return ((name, path) for *_, name, path in ranked)
