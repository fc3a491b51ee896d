"""Unicode normalization of names and keywords, so that how they were typed does not matter."""

import re
import unicodedata

_INVISIBLE = re.compile("[\x00\x1a\u200b\u200e\u200f\u2060\ufeff]")


def trimmed(text: str) -> str:
    """Without the differences that cannot be seen."""
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()


def folded(text: str) -> str:
    """A keyword, however it was typed."""
    return " ".join(unicodedata.normalize("NFKC", trimmed(text)).casefold().split())
