"""The plots of any verdict: a forest plot of the equivalence test, and Monte Carlo convergence."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from relicheck.compare.findings import (
    Comparison,
    Findings,
    convergence_paths,
    main_estimate,
    part_measures,
    sampled,
)
from relicheck.compare.verdict import small_quantity
from relicheck.present.contract import PlotContext, PlotProvider
from relicheck.present.formatting import listed, number, percent
from relicheck.present.measures.summary import ENGINE_NAMES, top_measures, unit_of, verdict_word
from relicheck.present.models import presenter_for
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, Plot, Plots, placeholder, subset_note
from relicheck.present.plots.style import BLUE, GREEN, GREY, INK, RED, SMALL, Props, short

VISIBLE_ERROR = 0.02  # a smaller share of the band's half-width is hidden by the markers
MAX_OFFSET = 1e200  # a claim of 1e-300 is off by more than an axis can hold
_VERDICT_LABELS = {
    "agree": ("✓ agree", GREEN),
    "disagree": ("✗ disagree", RED),
    "inconclusive": ("? inconclusive", GREY),
    "negligible": ("✓ negligible", GREEN),
}


def available(findings: Findings, provider: PlotProvider) -> Plots:
    """The plots of the verdict, and then those of the model that apply."""
    plots: dict[str, Plot] = {}
    if findings.verdict:
        parts, confidence = part_measures(findings), findings.settings["confidence"]
        plots["verdict"] = partial(verdict, findings.measures, parts, confidence)
    if findings.events is not None and convergence_paths(findings):
        plots["convergence"] = partial(convergence, findings)
    if findings.scenario:
        context = PlotContext(findings, findings.scenario, provider)
        for kind, plot in presenter_for(findings.scenario).plots().items():
            if (provider.can_simulate or not plot.needs_history) and plot.applies(context):
                plots[kind] = partial(plot.draw, context)
    return plots


def available_for_batch(results: Mapping[str, Findings]) -> Plots:
    """One plot for all: each scenario's totals, and those of its parts that do not agree."""
    parts = {f"{source}: {name}" for source in results for name in part_measures(results[source])}
    measures = {
        label: one
        for source, findings in results.items()
        for name, one in findings.measures.items()
        if (label := f"{source}: {name}") not in parts or one.verdict != "agree"
    }
    confidence = min(findings.settings["confidence"] for findings in results.values())
    return {"verdict": partial(verdict, measures, parts, confidence)}


def verdict(
    measures: Mapping[str, Comparison], parts: set[str], confidence: float, panel: Panel
) -> None:
    """A forest plot: each measure's confidence intervals against the equivalence band."""
    judged = {name: one for name, one in measures.items() if one.verdict}
    shown = top_measures(judged, parts)
    value = _judged_value(shown)
    axes = panel.axes(0.62 + 0.3 * len(shown))
    style.label_rows(axes, list(shown), 34)
    # One band serves all rows: as a share of the value where that is the same, or else as 1.
    shares = [
        one.band.half_width / _scale(one) if _scale(one) else math.inf
        for one in shown.values()
        if one.band and (one.band.half_width or _scale(one)) and not one.negligible
    ]
    is_share = all(math.isfinite(share) and math.isclose(share, shares[0]) for share in shares)
    width = max(shares, default=0) if is_share else 1.0
    panel.key("tolerance", axes.axvspan(-width, width, color=style.PALE_GREEN, linewidth=0))
    panel.key(value, axes.axvline(0, color=INK, linewidth=0.8))
    ends = [0.0]
    for row, one in enumerate(shown.values()):
        unit = (_scale(one) if is_share else one.band.half_width) if one.band else 0.0
        ends += _draw_row(panel, axes, row, one, unit)
        style.label_right(axes, row, *_VERDICT_LABELS[verdict_word(one)])
    is_log = style.scale_to_band(axes, "x", width, min(ends), max(ends))
    axes.xaxis.set_major_formatter(style.TickFormatter(percent=is_share, signed=True))
    units = "" if is_share else ", in tolerances"
    scale = " (logarithmic outside the band)" if is_log else ""
    axes.set_xlabel(f"difference from the {value}{units}{scale}")
    panel.caption(
        "Simulated intervals against the tolerance",
        f"An interval wholly inside the band agrees at {percent(confidence, 9)} confidence,",
        "and one wholly outside it disagrees.",
        *_reading_notes(shown),
        subset_note(len(shown), len(judged), "These are the totals and the worst measures: {}"),
    )


def _reading_notes(shown: Mapping[str, Comparison]) -> Iterator[str]:
    if complements := [short(name, 34) for name, one in shown.items() if one.upper_bound]:
        yield f"For {listed(complements)} the difference is relative to the complement."
    compared = [(one, one.band) for one in shown.values() if one.band and not one.negligible]
    if any(_error(one) > VISIBLE_ERROR * band.half_width for one, band in compared):
        yield "Intervals are lengthened by the solver's own error."
    if any(len(one.estimates) > 1 for one in shown.values()):
        yield "SimPy's small sample is a second opinion, which need only not disagree."


def _scale(measure: Comparison) -> float:
    return small_quantity(measure.value or 0, measure.upper_bound)


def _error(measure: Comparison) -> float:
    return measure.analytic_error or 0


def _draw_row(panel: Panel, axes: Axes, row: int, measure: Comparison, unit: float) -> list[float]:
    """Draw each engine's interval, and give the ends."""
    ends: list[float] = []
    for place, (engine, found) in enumerate(measure.estimates.items()):
        numbers = style.floats([found.low, found.estimate, found.high])
        numbers += [-_error(measure), 0, _error(measure)]
        if measure.band and unit and not measure.negligible and not np.isnan(numbers).any():
            offsets = ((x - measure.band.centre) / unit for x in numbers.tolist())
            gaps = [min(max(offset, -MAX_OFFSET), MAX_OFFSET) for offset in offsets]
            y = row + 0.32 * (place - (len(measure.estimates) - 1) / 2)
            is_main = place == len(measure.estimates) - 1
            (line,) = axes.plot(
                gaps,
                [y] * 3,
                markevery=[1],
                marker="o" if is_main else "s",
                markersize=5.5 if is_main else 4,
                color=BLUE if is_main else GREY,
                markerfacecolor=BLUE if is_main else "white",
                linewidth=2.4 if is_main else 0.7,
                solid_capstyle="butt",
            )
            panel.key(ENGINE_NAMES.get(engine, engine), line)
            ends += gaps
    if not ends:
        why = "the band has no width" if measure.band and not unit else "no interval"
        why = f"below {number(measure.negligible.value, 2)}" if measure.negligible else why
        box = {"facecolor": "white", "linewidth": 0, "pad": 2}
        axes.text(0, row, why, ha="center", va="center", size=SMALL, color=GREY, bbox=box)
    return ends


def convergence(findings: Findings, panel: Panel) -> None:
    """Each estimate and its interval at every look of the sequential test."""
    measures, looks = sampled(findings.measures), convergence_paths(findings)
    names = list(looks)
    value = _judged_value(measures)
    titles = style.distinct(names, 32)
    cells = panel.subplots(len(names), 2.1 if names[1:] else 2.8)
    for axes, name, title in zip(cells, names, titles, strict=True):
        axes.set_title(style.with_unit(title, unit_of(findings, name)))
        _draw_convergence(panel, axes, measures[name], value)
    against = f" against the {value}" if findings.verdict else ""
    has_lone_point = any(len(one) == 1 for one in looks.values())
    panel.caption(
        f"The estimate{against} as runs grow",
        "A lone point is a sample that ended at its first look." if has_lone_point else "",
        subset_note(len(names), len(measures), "These are the {} most telling measures"),
    )


def _draw_convergence(panel: Panel, axes: Axes, measure: Comparison, value: str) -> None:
    runs, estimates, low, high = map(style.floats, zip(*main_estimate(measure).looks, strict=True))
    if np.isnan(estimates).all():
        placeholder(axes, "too few events")
        return
    (line,) = axes.plot(runs, estimates, color=BLUE, markevery=[-1], marker="o", zorder=4)
    axes.fill_between(runs, low, high, color=BLUE, alpha=0.18, linewidth=0, zorder=2)
    axes.vlines(runs[-1], low[-1], high[-1], color=BLUE, linewidth=1.3, zorder=4)
    panel.key("estimate", line)
    panel.key("its interval", Patch(color=BLUE, alpha=0.18, linewidth=0))
    focus = [low[-1], estimates[-1], high[-1]]
    if band := measure.band:
        panel.key(value, axes.axhline(band.centre, color=INK, linewidth=0.8, zorder=3))
        edge: Props = style.REFERENCE_LINE | {"color": GREEN}
        for level in (band.low, band.high):
            axes.axhline(level, zorder=3, **edge)
        panel.key("tolerance", Line2D([], [], **edge))
        focus += [band.low, band.high]
    style.log_scale(axes, "x")
    if len(runs) == 1:
        axes.set_xlim(runs[0] / 4, runs[0] * 4)
    axes.set_xlabel("runs")
    # The first intervals are so wide that the last would vanish beside them.
    bottom, top = np.nanmin(focus, initial=math.inf), np.nanmax(focus, initial=-math.inf)
    if (room := 2.5 * (top - bottom)) > 0:
        whole = axes.get_ylim()
        axes.set_ylim(max(whole[0], bottom - room), min(whole[1], top + room))


def _judged_value(measures: Mapping[str, Comparison]) -> str:
    return "claim" if any(one.claim is not None for one in measures.values()) else "analytic value"
