"""What every result can do: be printed, be displayed in a notebook, be plotted and be saved."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from relicheck.present import terminal
from relicheck.present.blocks import Block
from relicheck.present.files import as_json, check_writable, write_atomically
from relicheck.present.spreadsheets import frame_as_csv, frames_as_xlsx, worksheets
from relicheck.scenarios.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from relicheck.present.plots.figure import StackedFigure
    from relicheck.present.plots.panel import Plot
    from relicheck.present.report.page import Chapter

# Quoted, since Matplotlib and Jinja are slow to import.
Plots: TypeAlias = "Mapping[str, Plot]"
Chapters: TypeAlias = "list[Chapter]"
ResultT = TypeVar("ResultT", bound="ResultBase")
IMAGE_SUFFIXES = (".png", ".svg", ".pdf")


class ResultBase(ABC):
    """The methods that all results share.

    Every public name of a result is a promise to users, so the three methods that join it to
    `present` are private. Other modules reach them through `blocks_of` and `chapters_of`.

    Attributes
    ----------
    saved : mapping or None
        The JSON object that the result was reopened from, if it was.
    """

    saved: Mapping[str, Any] | None

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame": ...

    def plot(self, kind: str | None = None) -> "StackedFigure":
        """Draw the main plots, or one of them.

        Parameters
        ----------
        kind : str, optional
            Such as "convergence". An unknown kind raises an `InputError` that lists the choices.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from relicheck.present.plots import figure

        return figure.select(self._plots(), kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file.

        Parameters
        ----------
        path : path-like
            Its suffix chooses the format. A .json file holds the whole result, a .csv file the main
            table, and an .xlsx file every table. A .png, .svg or .pdf file has the main plots, and
            an .html file is a report to sign off.
        """
        path = Path(path)
        check_format(path)
        check_writable(path)
        write_atomically(path, _FORMATS[path.suffix.lower()](self))

    def _repr_html_(self) -> str:
        from relicheck.present import report

        return report.render("notebook", blocks=list(self._blocks()))

    def __repr__(self) -> str:
        return terminal.as_text(self._blocks(), terminal.stdout_encoding())

    @abstractmethod
    def _blocks(self) -> Iterable[Block]:
        """The text and tables, for the terminal and notebooks."""

    @abstractmethod
    def _plots(self) -> Plots:
        """The plots. Import `present.plots` first, which makes Matplotlib safe to import."""

    @abstractmethod
    def _chapters(self) -> Chapters:
        """The contents of the HTML report."""


def blocks_of(result: ResultBase) -> list[Block]:
    return list(result._blocks())  # noqa: SLF001


def chapters_of(result: ResultBase) -> Chapters:
    return result._chapters()  # noqa: SLF001


def report_of(result: ResultBase, command: str | None = None, remarks: Sequence[str] = ()) -> str:
    """The HTML report, with the command line and the remarks on how its files were read."""
    from relicheck.present.report.page import as_html

    return as_html(chapters_of(result), command, remarks, result.saved is not None)


def as_result(kind: type[ResultT], data: object) -> ResultT:
    """A study's data as the result class that extends its dataclass and adds no field."""
    return kind(**vars(data))


_FORMATS: dict[str, Callable[[ResultBase], str | bytes]] = {
    ".json": lambda result: as_json(result.to_dict()),
    ".csv": lambda result: frame_as_csv(result.to_frame()),
    ".xlsx": lambda result: frames_as_xlsx(worksheets(result.to_frame(), result.to_dict())),
    ".html": report_of,
    ".png": lambda result: result.plot().render("png"),
    ".svg": lambda result: result.plot().render("svg"),
    ".pdf": lambda result: result.plot().render("pdf"),
}


def check_format(path: Path, suffixes: Collection[str] = _FORMATS) -> None:
    """Refuse a file whose name ends in none of the suffixes."""
    if path.suffix.lower() not in suffixes:
        choice = "one of " if len(suffixes) > 1 else ""
        raise InputError(f"{path}: the name must end in {choice}{', '.join(suffixes)}")
