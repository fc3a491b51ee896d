"""From a TOML or JSON file to the raw data of a scenario, or of a saved result."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relicheck.scenarios import limits
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.reading import text, workbooks
from relicheck.scenarios.words import trimmed

_REMEDY = "save the file as UTF-8"
# The TOML parser needs memory that grows with the square of a key's length.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\."""
_LONG_KEY = re.compile(rf"(?:^|[{{,\[])(?:{_KEY_PART}){{{limits.MAX_NESTING}}}", re.MULTILINE)
# What a line that cannot be parsed often shows, and what to do about it.
_HINTS = {
    r"^\s*```": "remove the code fence",
    r"^\s*<": "the name of an Open-PSA file must end in .xml",
    r"^\s*//": "JSON has no comments, and those of TOML start with #",
    r"[“”„‘’]": 'use straight quotes, "',
    r"(^|[{,.\[])\s*\w*[^\0-\x7f]\w*\s*[=.\]]": "put quotes round a key that has such letters",
    r"[=:]\s*-?\d+[, ]\d": "write a number with a decimal point and without thousands separators",
    r'"[^"]*\\': "write a path with / between its folders",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in small letters",
    r"^\s*[\w.]+\s*=\s*[^\W\d]": "put text in quotes",
    r"^\s*[\]}]|,\s*[\]}]": "no comma may follow the last entry",
    r"^[^=:]*[,;\t][^=:]*$": (
        "a table is no scenario. Failure records go to `relicheck fit`, and an equipment list is "
        'named in a scenario, as in element = "list.csv"'
    ),
}


def read(path: Path, origin: str, limit: int = limits.MAX_SCENARIO_BYTES) -> dict[str, Any]:
    content = text.read_bytes(path, origin, limit)
    if workbooks.is_workbook(content):
        raise InputError(f"{origin}: a scenario is a TOML or JSON file, which may name a workbook")
    data = _parse(text.decode(content, origin, _REMEDY), origin)
    if is_result(data):
        if (format := data.get("format")) != 1:
            raise InputError(
                f"{origin}: format is {quote(format)}, but this release of relicheck reads "
                "format 1: upgrade it"
            )
        return data
    limits.check_shape(data, origin)
    data.pop("$schema", None)
    tidied: dict[str, Any] = _tidied(data, origin, "a key")
    return tidied


def read_result(path: Path, origin: str) -> dict[str, Any]:
    remedy = "only a result saved as .json can be reopened, as from --output result.json"
    if path.suffix.lower() in (".csv", ".xlsx", ".html"):
        raise InputError(f"{origin}: {remedy}")
    data = read(path, origin, limits.MAX_RESULT_BYTES)
    if not is_result(data):
        raise InputError(f"{origin}: this is no saved result: {remedy}")
    return data


def is_result(data: Mapping[str, Any]) -> bool:
    """Whether this was saved by relicheck, for one study or for several scenarios."""
    return data.keys() >= {"version", "settings"} or data.keys() >= {"verdict", "results"}


def _parse(content: str, origin: str) -> dict[str, Any]:
    try:
        try:
            return _loads(content, origin)
        except (json.JSONDecodeError, tomllib.TOMLDecodeError):
            # Text that was copied from a web page has spaces that neither format knows.
            return _loads(re.sub("[\xa0\u2007\u2009\u202f\u3000]", " ", content), origin)
    except RecursionError:
        raise limits.too_deep(origin) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{origin}: {_explained(str(error), content)}") from None


def _loads(content: str, origin: str) -> dict[str, Any]:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return _unique(pairs, origin)

    if content.lstrip().startswith("{"):
        return dict(json.loads(content, object_pairs_hook=table))
    if _LONG_KEY.search(content):
        raise limits.too_deep(origin)
    return tomllib.loads(content)


def _explained(message: str, content: str) -> str:
    lines = content.split("\n")
    found = re.search(r"line (\d+)", message)
    if not found or int(found[1]) > len(lines):
        return f"this is not valid TOML or JSON: {message}"
    line = lines[int(found[1]) - 1].strip()[:200]
    if text.is_undecodable(line):
        return f"line {found[1]} {text.undecodable_message(line, _REMEDY)}"
    reason = re.sub(r" \(at line.*|: line \d.*", "", message)
    hint = next((f": {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)), "")
    return f"line {found[1]} cannot be read ({reason[:1].lower()}{reason[1:]}){hint}\n    {line}"


def _unique(pairs: list[tuple[str, Any]], origin: str) -> dict[str, Any]:
    table = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"{origin}: {quote(key)} is given twice in one table: keep one")
        table[key] = value
    return table


def _tidied(data: Any, origin: str, place: str) -> Any:
    """Without stray spaces, so that a name is the same wherever it is written."""
    if isinstance(data, dict):
        pairs = [(_tidied(k, origin, "a key"), _tidied(v, origin, k)) for k, v in data.items()]
        return _unique(pairs, origin)
    if isinstance(data, list):
        return [_tidied(entry, origin, place) for entry in data]
    if isinstance(data, str) and text.is_undecodable(data):
        raise InputError(f"{origin}: {place} {text.undecodable_message(data, _REMEDY)}")
    return trimmed(data) if isinstance(data, str) else data
