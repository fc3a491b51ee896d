"""Installed fonts for the characters that Matplotlib's own lacks."""

import functools
from collections.abc import Iterator

from matplotlib import font_manager, ft2font

FONT = "DejaVu Sans"


@functools.lru_cache(maxsize=64)
def covering(characters: frozenset[str]) -> tuple[tuple[str, ...], str]:
    """The families to try in turn, and the characters that none of them has."""
    families, missing = [], {ord(c) for c in characters if c.isprintable() and not c.isspace()}
    for family, path in _installed():
        if not missing:
            break
        try:
            font = ft2font.FT2Font(path)
        except (OSError, RuntimeError):  # Matplotlib's list of fonts outlives their files
            continue
        if found := {code for code in missing if font.get_char_index(code)}:
            families.append(family)
            missing -= found
    return tuple(dict.fromkeys([FONT, *families])), "".join(map(chr, sorted(missing)))


def _installed() -> Iterator[tuple[str, str]]:
    """Upright faces, plain ones first. A last-resort font has only a box for every character."""
    faces = [
        (face.name != FONT, "Sans" not in face.name, face.weight != 400, face.name, face.fname)
        for face in font_manager.fontManager.ttflist
        if face.style == "normal" and "lastresort" not in face.name.replace(" ", "").lower()
    ]
    return ((name, path) for *_, name, path in sorted(faces))
