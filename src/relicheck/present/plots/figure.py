"""Panels stacked on one figure, which keeps its own style whenever it is drawn."""

import io
import logging
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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

# So many fill a printed page.
MAX_MAIN_PLOTS = 3
# In inches. The width is that of a printed page's text.
WIDTH, MARGIN = 7.2, 0.08
TITLE, NOTE_LINE, KEY_LINE, BETWEEN = 0.25, 0.155, 0.19, 0.22
# Letters of the small size that fit on a line, and those that a key's symbol takes.
LINE_LETTERS, SYMBOL_LETTERS = 116, 8
# Without the date, the same plot is the same file.
_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Matplotlib's settings belong to the process, so only one thread at a time may borrow them.
_BORROWING = threading.RLock()
_reported: set[str] = set()


class StackedFigure(Figure):
    """Ticks are made as a figure is drawn, so the style must be in force then too."""

    families: Sequence[str] = (fonts.FONT,)
    missing = ""
    description = ""
    # What the names inside an SVG are derived from. Those on one page must differ.
    salt = "relicheck"

    def draw(self, renderer: RendererBase) -> None:
        with self._styled():
            super().draw(renderer)
        if self.missing and "SVG" not in type(getattr(renderer, "_renderer", renderer)).__name__:
            _report_missing(self.missing)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with self._styled():
            super().savefig(*arguments, **options)

    def render(self, format: str) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format=format, metadata=_UNDATED[format])
        return file.getvalue()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """IPython shows a plain Figure only once pyplot has been imported."""
        return self.render("png"), {"width": round(100 * WIDTH)}

    @contextmanager
    def _styled(self) -> Iterator[None]:
        with _style({"font.family": [*self.families, "sans-serif"], "svg.hashsalt": self.salt}):
            yield


class _Layout(ConstrainedLayoutEngine):
    """The solver's last bits vary from run to run, and an SVG's names are hashes of them."""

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
        return compose(main or [lambda panel: panel.head("This result has nothing to plot")])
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
            panel.head(f"There is no {kind} plot", str(error))

    return draw


def compose(plots: Sequence[Plot]) -> StackedFigure:
    with _style({}):
        figure = StackedFigure(layout=_Layout(hspace=0, wspace=0, h_pad=0.06, w_pad=MARGIN))
        # Each body has an empty row above it, for its heading.
        rows = figure.add_gridspec(2 * len(plots), 1)
        panels = [Panel(figure.add_subfigure(rows[2 * row + 1])) for row in range(len(plots))]
        heights: list[float] = []
        for plot, panel in zip(plots, panels, strict=True):
            plot(panel)
            heights += [_head_height(panel) + (BETWEEN if heights else MARGIN), panel.height]
        rows.set_height_ratios(heights)
        figure.set_size_inches(WIDTH, sum(heights))
        for row, panel in enumerate(panels):
            _write_head(figure, panel, sum(heights[2 * row + 1 :]) + _head_height(panel))
        figure.description = " ".join(f"{panel.title}. {panel.note}" for panel in panels).strip()
        _choose_fonts(figure)
    return figure


@contextmanager
def _style(more: dict[str, Any]) -> Iterator[None]:
    """A fallback font often lacks a weight or a glyph, and Matplotlib says so at every use."""
    log = logging.getLogger("matplotlib.font_manager")
    with _BORROWING, matplotlib.style.context(["default", RC | more]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        level = log.level
        log.setLevel(logging.ERROR)
        try:
            yield
        finally:
            log.setLevel(level)


def _key_columns(panel: Panel) -> int:
    """As many as fit. Matplotlib fills them one after the other."""
    widths = [cell_len(label) + SYMBOL_LETTERS for label in panel.keys]
    for rows in range(1, len(widths)):
        columns = math.ceil(len(widths) / rows)
        if sum(sorted(widths)[-columns:]) <= LINE_LETTERS:
            return columns
    return 1


def _head_height(panel: Panel) -> float:
    keys = math.ceil(len(panel.keys) / _key_columns(panel))
    notes = len(wrapped(panel.note, LINE_LETTERS))
    return TITLE + NOTE_LINE * notes + KEY_LINE * keys + 0.08 * bool(keys)


def _write_head(figure: StackedFigure, panel: Panel, top: float) -> None:
    def place(below: float) -> tuple[float, float]:
        return MARGIN / WIDTH, (top - below) / figure.get_figheight()

    figure.text(*place(0.14), panel.title, size=10.5, weight="bold")
    lines = wrapped(panel.note, LINE_LETTERS)
    for row, line in enumerate(lines):
        figure.text(*place(TITLE + NOTE_LINE * row + 0.09), line, size=SMALL, color=GREY)
    if panel.keys:
        legend = figure.legend(
            list(panel.keys.values()),
            ["key"] * len(panel.keys),
            loc="upper left",
            bbox_to_anchor=place(TITLE + NOTE_LINE * len(lines) + 0.06),
            ncols=_key_columns(panel),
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
    if not _reported.issuperset(characters):
        _reported.update(characters)
        more = " ..." if len(characters) > 8 else ""
        remark(
            f"No installed font has {' '.join(characters[:8])}{more}, "
            "so the plot shows boxes there. Install one that does, or save as .svg or .html."
        )
