"""Tables as files for spreadsheets, in which users' text stays text."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def frame_as_csv(frame: "pd.DataFrame") -> str:
    return str(frame.map(_inert).rename(columns=_inert).to_csv(index=False))


def _inert(value: object) -> object:
    """CSV has no types, so an apostrophe is what keeps a spreadsheet from running text."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
