"""Plots. Importing this package imports Matplotlib, so results do it only when asked for one.

A plot is a function that draws on a `Panel`. A result offers its plots by kind, the most telling
first, and a model may add its own through `offer(findings)` in the `plots` module of its folder.
"""

from collections.abc import Mapping
from functools import partial

from relicheck.compare.findings import Findings
from relicheck.present.models import presenter_for
from relicheck.present.plots import backend, verdict  # noqa: F401 (the first imports Matplotlib)
from relicheck.present.plots.panel import Panel, Plot
from relicheck.present.plots.sheet import Sheet, compose
from relicheck.scenarios.errors import InputError, quote

MAIN_PLOTS = 3
# These plots draw a new SimPy history, which a reopened result does without.
HISTORIES = ("history", "paths")


def offer(findings: Findings) -> dict[str, Plot]:
    plots = verdict.offer(findings)
    if findings.scenario:
        plots |= presenter_for(findings.scenario).plots(findings)
    return {k: one for k, one in plots.items() if not (findings.saved and k in HISTORIES)}


def figure(plots: Mapping[str, Plot], kind: str | None) -> Sheet:
    """One kind of plot, or the main ones."""
    if kind is None:
        main = [excusing(*entry) for entry in list(plots.items())[:MAIN_PLOTS]]
        return compose(main or [lambda panel: panel.head("This result has nothing to plot")])
    if not isinstance(kind, str) or kind not in plots:
        known = f"choose from {', '.join(map(quote, plots))}" if plots else "it has none"
        raise InputError(f"this result has no plot {quote(kind)}: {known}")
    return compose([plots[kind]])


def excusing(kind: str, plot: Plot) -> Plot:
    """A plot that was not asked for by name says why it cannot be made, and spares the others."""
    return partial(_excused, kind, plot)


def _excused(kind: str, plot: Plot, panel: Panel) -> None:
    try:
        plot(panel)
    except InputError as error:
        panel.head(f"There is no {kind} plot", str(error))
