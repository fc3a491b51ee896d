"""What every result can do: be printed, be displayed in a notebook, be plotted and be saved."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relicheck.present import terminal
from relicheck.present.blocks import Block
from relicheck.present.files import check_writable, write_atomically
from relicheck.present.spreadsheets import frame_as_csv, frames_as_xlsx, keys_and_values
from relicheck.scenarios.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from relicheck.present.plots.panel import Plot
    from relicheck.present.plots.sheet import Sheet
    from relicheck.present.report import Chapter

PICTURES = (".png", ".svg", ".pdf")


def as_json(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


class Shown(ABC):
    # The JSON object that it was reopened from, if it was.
    saved: Mapping[str, Any] | None

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame": ...

    @abstractmethod
    def _blocks(self) -> list[Block]: ...

    @abstractmethod
    def _plots(self) -> "dict[str, Plot]":
        """By kind, the most telling first."""

    @abstractmethod
    def _chapters(self) -> "list[Chapter]": ...

    def plot(self, kind: str | None = None) -> "Sheet":
        """A Matplotlib Figure with the main plots, or with one kind such as "convergence"."""
        from relicheck.present import plots

        return plots.figure(self._plots(), kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file, in the format that the name ends in.

        A .json file holds all of it, a .csv file the main table, and an .xlsx file every table.
        A .png, .svg or .pdf file has the main plots, and an .html file is a report to sign off.
        """
        path = Path(path)
        check_format(path)
        check_writable(path)
        write_atomically(path, _FORMATS[path.suffix.lower()](self))

    def _sheets(self) -> "dict[str, pd.DataFrame]":
        """The main table, then whichever of these parts the result's JSON has."""
        import pandas as pd

        data = self.to_dict()
        sheets = {"result": self.to_frame()}
        if data.get("decision"):
            sheets["decision"] = keys_and_values(data["decision"])
        sheets |= {
            name: pd.DataFrame(rows) for name, rows in data.get("tables", {}).items() if rows
        }
        if data.get("notes"):
            sheets["notes"] = pd.DataFrame({"note": data["notes"]})
        return sheets

    def _report(self, command: str | None = None, remarks: Sequence[str] = ()) -> str:
        from relicheck.present import report

        return report.page(self._chapters(), command, remarks, self.saved is not None)

    def _repr_html_(self) -> str:
        from relicheck.present import report

        return report.fragment(self._blocks())

    def __repr__(self) -> str:
        return terminal.as_text(self._blocks(), terminal.stdout_encoding())


_FORMATS: dict[str, Callable[[Shown], str | bytes]] = {
    ".json": lambda result: as_json(result.to_dict()),
    ".csv": lambda result: frame_as_csv(result.to_frame()),
    ".xlsx": lambda result: frames_as_xlsx(result._sheets()),
    ".html": lambda result: result._report(),
    ".png": lambda result: result.plot().render("png"),
    ".svg": lambda result: result.plot().render("svg"),
    ".pdf": lambda result: result.plot().render("pdf"),
}


def check_format(path: Path, suffixes: Collection[str] = _FORMATS) -> None:
    if path.suffix.lower() not in suffixes:
        choice = "one of " if len(suffixes) > 1 else ""
        raise InputError(f"{path}: the name must end in {choice}{', '.join(suffixes)}")
