"""The one error that bad input raises, and the wording that its messages share."""

import difflib
import json
from collections.abc import Iterable, Sequence

MAX_QUOTE_LENGTH = 60
MAX_CHOICES_SHOWN = 15


class InputError(ValueError):
    """Something is wrong with a file, an option or an argument. The message says what to change."""


def quote(value: object) -> str:
    """A value as the user would have typed it, shortened if it is long."""
    try:
        text = json.dumps(value, ensure_ascii=False, default=str, skipkeys=True)
    except (ValueError, RecursionError):
        return "too large to show"
    return text if len(text) <= MAX_QUOTE_LENGTH else text[: MAX_QUOTE_LENGTH - 3] + "..."


def some_of(words: Sequence[str], most: int = 3, separator: str = ", ") -> str:
    """The first few, and how many more there are."""
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return separator.join(words[:most]) + more


def suggest(word: object, known: Iterable[str], most: int = MAX_CHOICES_SHOWN) -> str:
    """The remedy for an unknown word: the nearest known one, or else the first few."""
    choices = list(dict.fromkeys(known))
    folded = {choice.casefold(): choice for choice in choices}
    typed = str(word).casefold()
    letters = sorted(typed)
    reordered = [choice for choice in folded if sorted(choice) == letters]
    if nearest := difflib.get_close_matches(typed, reordered or folded, n=1):
        return f"did you mean {quote(folded[nearest[0]])}?"
    if not choices:
        return "there are none to choose from"
    return f"choose from {some_of([*map(quote, choices)], most)}"
