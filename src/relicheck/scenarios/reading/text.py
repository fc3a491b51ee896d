"""From a file to its text, in whichever encoding it was saved.

Unicode shows itself, by a byte-order mark or by being valid. A Windows code page does not, so one
is taken only if it turns the bytes into the words of one language, and then with a remark. Bytes
that cannot be decoded are kept as surrogate escapes, and refused only where their text is needed.
"""

import codecs
import re
from pathlib import Path

from relicheck.scenarios.command_context import protect_input, remark
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.limits import MEGABYTE

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN_ALPHABETS = (
    ("cp1252", "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœ"),
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áäčďéěíĺľňóôŕřšťúůýž"),
    ("cp1250", "ăâîşţ"),
    ("cp1250", "čćđšž"),
    ("cp1254", "âçğıîöşûüİ"),
)
_SIGNS = "\xa0°µ²³€£§±×–—‘’“”„«»…№·®©™"
# In a Western reading these betray a Central European page: ł, č and ř in the wrong letters.
_MISREAD_LATIN = re.compile(r"[^\W\d][³£][^\W\d]|£[^\W\d]|\w\w\w³|è[aeiouí]|ø[aeiíì]|ì\w|\wù\w{3}")
_MISREAD_CYRILLIC = re.compile(r"\b[ьъы]|[^\Wаеёиоуыэюяіїєь]й|ъ\b|[аеиоуыя][ьы]")
_UNDECODABLE = re.compile("[\udc80-\udcff]")
SAMPLE_BYTES = 100_000


def read_bytes(path: Path, origin: str, limit: int) -> bytes:
    data = bytearray()
    try:
        protect_input(path, origin)
        with path.open("rb") as file:
            # In blocks, since a pipe does not tell its size.
            while len(data) <= limit and (block := file.read(MEGABYTE)):
                data += block
    except FileNotFoundError:
        raise InputError(f"{origin}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{origin}: cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{quote(origin)} cannot be the name of a file") from None
    if len(data) > limit:
        size = f"the limit of {limit // MEGABYTE} MB"
        raise InputError(f"{origin}: the file is larger than {size}: leave out what is not needed")
    return bytes(data)


def decode(data: bytes, origin: str, remedy: str, encoding: str | None = None) -> str:
    """The text with plain line ends. `remedy` says how the user can settle the encoding."""
    if encoding := _unicode_form(data) or encoding:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            raise InputError(f"{origin}: this is not text in {encoding}: {remedy}") from None
    else:
        text = _decode_unmarked(data, origin, remedy)
    return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")


def is_undecodable(text: str) -> bool:
    return not text.isascii() and bool(_UNDECODABLE.search(text))


def undecodable_message(text: str, remedy: str) -> str:
    """The rest of a sentence about text whose encoding could not be told."""
    shown = quote(_UNDECODABLE.sub("?", text))
    return f"is {shown}, in an encoding that cannot be told from the file: {remedy}"


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 has a zero beside each digit and separator, always on the same side.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_unmarked(data: bytes, origin: str, remedy: str) -> str:
    text = data.decode("utf-8", "surrogateescape")
    if not is_undecodable(text):
        return text
    start = max(0, data.rfind(b"\n", 0, _first(rb"[\x80-\xff]", data)))
    lines = data[start : start + SAMPLE_BYTES].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    as_unicode = sample.decode("utf-8", "ignore")
    if 2 * sum(len(c.encode()) for c in as_unicode if not c.isascii()) > _high_bytes(sample):
        return text  # UTF-8 with a few stray bytes, which no code page would mend
    if not (encoding := _code_page(sample)):
        return data.decode("ascii", "surrogateescape")
    text = data.decode(encoding, "surrogateescape")
    if words := _foreign_words(sample.decode(encoding, "ignore")):
        remark(f"{origin}: read as {encoding}, which gives {quote(words[0])}. If not, {remedy}.")
    return text


def _first(pattern: bytes, data: bytes) -> int:
    found = re.search(pattern, data)
    return found.start() if found else 0


def _high_bytes(data: bytes) -> int:
    return sum(byte > 127 for byte in data)


def _code_page(sample: bytes) -> str | None:
    """Statistical detectors need a page of prose, and a table often has only a word or two."""
    if _is_cyrillic(sample.decode("cp1251", "replace")):
        return "cp1251"
    for encoding, alphabet in _LATIN_ALPHABETS:
        if _is_latin(sample.decode(encoding, "replace"), alphabet):
            return encoding
    if _high_bytes(b"".join(set(sample.split()))) < 100:
        return None
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best and best.coherence > 0.3 and best.chaos < 0.05 else None


def _foreign_words(text: str) -> list[str]:
    words = re.findall(r"[^\W\d_²³µ]+", text)
    return [word for word in dict.fromkeys(words) if not word.isascii()]


def _only(alphabet: str, text: str) -> bool:
    allowed = set(alphabet + alphabet.upper() + _SIGNS)
    return all(letter.isascii() or letter in allowed for letter in set(text))


def _is_latin(text: str, alphabet: str) -> bool:
    """Accented letters are the few among plain ones. Other scripts come out as runs of them."""
    runs = re.findall(r"(?<![^\0-@])[^\0-\x7f]{2,}(?![^\0-@])|[^\0-\x7f]{4,}", text)
    return (
        _only(alphabet, text)
        and not _MISREAD_LATIN.search(text)
        and not _foreign_words(" ".join(runs))
    )


def _is_cyrillic(text: str) -> bool:
    words = _foreign_words(text)
    long = [word for word in words if len(word) > 3]
    letters = "".join(long).lower()
    if not letters or not _only("абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґў", text):
        return False
    sound = [
        word
        for word in long
        if (word.isupper() or word[1:].islower())
        and not re.search("[a-zA-Z]", word)
        and not _MISREAD_CYRILLIC.search(word.lower())
    ]
    vowels = sum(letter in "аеёиоуыэюяіїє" for letter in letters) / len(letters)
    return len(sound) >= 0.8 * len(long) and 0.2 <= vowels <= 0.67
