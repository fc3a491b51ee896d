"""Panels stacked on one figure, which keeps its own style whenever it is drawn."""

import io
import logging
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import matplotlib.style
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from rich.cells import cell_len

from relicheck.present.plots import fonts
from relicheck.present.plots.panel import Panel, Plot, Plots
from relicheck.present.plots.style import GREY, RC, SMALL, wrapped
from relicheck.scenarios.command_context import remark
from relicheck.scenarios.errors import InputError, quote

MAX_MAIN_PLOTS = 3  # so many fill a printed page
WIDTH = 7.2  # in inches, as are the next five: that of a printed page's text
MARGIN = 0.08
TITLE_HEIGHT = 0.25
NOTE_HEIGHT = 0.155  # of one line
LEGEND_HEIGHT = 0.19  # of one line
PANEL_GAP = 0.22
LINE_LETTERS = 116  # the letters of the small font that fit on a line
SYMBOL_LETTERS = 8  # the room that a legend's symbol takes, in such letters
# Without the date, the same plot is the same file.
_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Matplotlib's settings belong to the process, so only one thread at a time may change them.
_STYLE_LOCK = threading.RLock()
_reported_missing: set[str] = set()


class StackedFigure(Figure):
    """A figure that applies our style whenever it is drawn, since that is when ticks are made.

    Attributes
    ----------
    families, missing
        The fonts to try in turn, and the characters that none of them has. Those matter except in
        an SVG, whose text is drawn by its viewer.
    description
        The captions as plain text, for screen readers.
    salt
        What the ids inside an SVG are derived from. Figures on one page need different ones.
    """

    families: Sequence[str] = (fonts.FONT,)
    missing = ""
    description = ""
    salt = "relicheck"

    def draw(self, renderer: RendererBase) -> None:
        with self._styled():
            super().draw(renderer)
        if self.missing and self.canvas.get_default_filetype() != "svg":
            _report_missing(self.missing)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with self._styled():
            super().savefig(*arguments, **options)

    def render(self, format: str) -> bytes:
        """The bytes of a "png", "svg" or "pdf" file."""
        file = io.BytesIO()
        self.savefig(file, format=format, metadata=_UNDATED[format])
        return file.getvalue()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """IPython shows a plain Figure only once pyplot has been imported."""
        return self.render("png"), {"width": round(100 * WIDTH)}

    def _styled(self) -> AbstractContextManager[None]:
        return _style({"font.family": [*self.families, "sans-serif"], "svg.hashsalt": self.salt})


class _RoundedLayout(ConstrainedLayoutEngine):
    """Constrained layout, rounded: its last bits vary by run, and an SVG's ids are their hashes."""

    def execute(self, fig: Figure) -> None:
        super().execute(fig)
        for body in fig.subfigs:
            body.bbox_relative.set_points(body.bbox_relative.get_points().round(9))
        for axes in fig.axes:
            axes.set_position(Bbox(axes.get_position(original=True).get_points().round(9)))
            axes.set_in_layout(True)


def select(plots: Plots, kind: str | None) -> StackedFigure:
    """A figure with one kind of plot, or with the main ones."""
    if kind is None:
        main = [with_fallback(*entry) for entry in list(plots.items())[:MAX_MAIN_PLOTS]]
        return compose(main or [lambda panel: panel.caption("This result has nothing to plot")])
    if not isinstance(kind, str) or kind not in plots:
        known = f"choose from {', '.join(map(quote, plots))}" if plots else "it has none"
        raise InputError(f"this result has no plot {quote(kind)}: {known}")
    return compose([plots[kind]])


def with_fallback(kind: str, plot: Plot) -> Plot:
    """A plot that says why it cannot be made, where an error would lose the other plots too."""

    def draw(panel: Panel) -> None:
        try:
            plot(panel)
        except InputError as error:
            panel.caption(f"There is no {kind} plot", str(error))

    return draw


def compose(plots: Sequence[Plot]) -> StackedFigure:
    """Draw the plots one above the other, each under its caption and legend."""
    with _style({}):
        figure = StackedFigure(layout=_RoundedLayout(hspace=0, wspace=0, h_pad=0.06, w_pad=MARGIN))
        # Each body has an empty row above it, for its heading.
        rows = figure.add_gridspec(2 * len(plots), 1)
        panels = [Panel(figure.add_subfigure(rows[2 * row + 1])) for row in range(len(plots))]
        heights: list[float] = []
        for plot, panel in zip(plots, panels, strict=True):
            plot(panel)
            heights += [_caption_height(panel) + (PANEL_GAP if heights else MARGIN), panel.height]
        rows.set_height_ratios(heights)
        figure.set_size_inches(WIDTH, sum(heights))
        for row, panel in enumerate(panels):
            _write_caption(figure, panel, sum(heights[2 * row + 1 :]) + _caption_height(panel))
        figure.description = " ".join(f"{panel.title}. {panel.note}" for panel in panels).strip()
        _choose_fonts(figure)
    return figure


@contextmanager
def _style(more: dict[str, Any]) -> Iterator[None]:
    """A fallback font often lacks a weight or a glyph, and Matplotlib says so at every use."""
    log = logging.getLogger("matplotlib.font_manager")
    with _STYLE_LOCK, matplotlib.style.context(["default", RC | more]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        level = log.level
        log.setLevel(logging.ERROR)
        try:
            yield
        finally:
            log.setLevel(level)


def _legend_columns(panel: Panel) -> int:
    """As many as fit. Matplotlib fills them one after the other."""
    widths = [cell_len(label) + SYMBOL_LETTERS for label in panel.keys]
    for rows in range(1, len(widths)):
        columns = math.ceil(len(widths) / rows)
        if sum(sorted(widths)[-columns:]) <= LINE_LETTERS:
            return columns
    return 1


def _caption_height(panel: Panel) -> float:
    keys = math.ceil(len(panel.keys) / _legend_columns(panel))
    notes = len(wrapped(panel.note, LINE_LETTERS))
    return TITLE_HEIGHT + NOTE_HEIGHT * notes + LEGEND_HEIGHT * keys + 0.08 * bool(keys)


def _write_caption(figure: StackedFigure, panel: Panel, top: float) -> None:
    def place(below: float) -> tuple[float, float]:
        return MARGIN / WIDTH, (top - below) / figure.get_figheight()

    figure.text(*place(0.14), panel.title, size=10.5, weight="bold")
    lines = wrapped(panel.note, LINE_LETTERS)
    for row, line in enumerate(lines):
        figure.text(*place(TITLE_HEIGHT + NOTE_HEIGHT * row + 0.09), line, size=SMALL, color=GREY)
    if panel.keys:
        legend = figure.legend(
            list(panel.keys.values()),
            ["key"] * len(panel.keys),
            loc="upper left",
            bbox_to_anchor=place(TITLE_HEIGHT + NOTE_HEIGHT * len(lines) + 0.06),
            ncols=_legend_columns(panel),
            fontsize=SMALL,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            columnspacing=1.6,
            handletextpad=0.6,
        )
        # Set afterwards, since Matplotlib drops a label that starts with an underscore.
        for text, label in zip(legend.get_texts(), panel.keys, strict=True):
            text.set_text(label)


def _choose_fonts(figure: StackedFigure) -> None:
    texts = figure.findobj(Text)
    characters = frozenset("".join(text.get_text() for text in texts))
    figure.families, figure.missing = fonts.covering(characters)
    for text in texts:
        text.set_fontfamily([*figure.families, "sans-serif"])


def _report_missing(characters: str) -> None:
    if not _reported_missing.issuperset(characters):
        _reported_missing.update(characters)
        more = " ..." if len(characters) > 8 else ""
        remark(
            f"No installed font has {' '.join(characters[:8])}{more}, "
            "so the plot shows boxes there. Install one that does, or save as .svg or .html."
        )
