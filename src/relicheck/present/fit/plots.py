"""The probability plot: failure records on Weibull or lognormal probability paper.

On such paper a distribution of that family is a straight line. The points are the Kaplan-Meier or
Turnbull estimate, and the band is from the delta method.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray
from scipy import special

from relicheck.arrays import Floats
from relicheck.fitting import nonparametric
from relicheck.fitting.fits import Fits
from relicheck.fitting.prediction import band_half_width, cdf
from relicheck.present.formatting import percent
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, Plots, placeholder, subset_note
from relicheck.present.plots.style import BLUE, GREY, INK, LINE_STYLES, SMALL, Props, short

Scalar = TypeVar("Scalar", bound=np.generic)
MAX_GROUPS = 6  # three rows of two fill a page
MAX_POINTS = 300  # of each kind; more would only swell the file
# The probabilities to label, the roundest first.
_TICKS = (0.01, 0.1, 0.5, 0.9, 0.99, 0.001, 0.05, 0.3, 0.7, 0.02, 0.2, 0.003, 0.999, 0.0003)
_BAND: Props = {"color": BLUE, "alpha": 0.14, "linewidth": 0}


@dataclass(frozen=True)
class ProbabilityScale:
    """The vertical axis of probability paper: `height` transforms a probability of failure."""

    name: str
    height: Callable[[Floats], Floats]

    def __call__(self, probabilities: ArrayLike) -> Floats:
        """0 and 1 are off the paper."""
        inside = np.asarray(probabilities, dtype=float)
        return self.height(np.where((inside > 0) & (inside < 1 - 1e-9), inside, math.nan))


WEIBULL = ProbabilityScale("Weibull", lambda probabilities: np.log(-np.log1p(-probabilities)))
LOGNORMAL = ProbabilityScale("lognormal", special.ndtri)


def available(fits: Fits) -> Plots:
    """The probability plot, unless the fit was saved without its ages."""
    return {} if np.isnan(fits.lives.low).any() else {"probability": partial(probability, fits)}


def probability(fits: Fits, panel: Panel) -> None:
    groups: dict[str, Fits] = dict(list(fits.groups.items())[:MAX_GROUPS])
    groups = groups or {"": fits}
    cells = panel.subplots(len(groups), 2.6 if len(groups) > 1 else 3.8)
    for axes, (name, group) in zip(cells, groups.items(), strict=True):
        axes.set_title(short(name, 40))
        if group.lives.failures and group.lives.low.any():
            _draw(panel, axes, group, alone=len(groups) == 1)
            axes.set_xlabel(style.with_unit("age", fits.time_unit))
        else:
            why = "nothing was seen working" if group.lives.failures else "nothing has failed"
            placeholder(axes, why)
    sure = percent(fits.settings["confidence"], 6)
    band = f"The band is the best law's {sure} interval at each age, by the delta method."
    panel.caption(
        "The records against the fitted law",
        "Points assume no law, and allow for units that have not failed.",
        band if any(group.law is not None for group in groups.values()) else "",
        subset_note(len(groups), len(fits.groups), "These are the first {} groups"),
    )


def _draw(panel: Panel, axes: Axes, fits: Fits, *, alone: bool) -> None:
    scale = LOGNORMAL if fits.law and fits.law.dist == "lognormal" else WEIBULL
    lives = fits.lives[fits.lives.count > 0]
    seen = np.concatenate([lives.low[lives.low > 0], lives.high[np.isfinite(lives.high)]])
    steps = nonparametric.turnbull(lives)
    ages = np.geomspace(max(seen.min(), steps.high.min() / 4) / 1.2, seen.max() * 1.2, 120)
    heights = _draw_records(panel, axes, steps, scale)
    if fits.law:
        _draw_candidates(panel, axes, fits, ages, scale, alone=alone)
        ends = cdf(fits.candidates[0], steps.high[[0, -1]])
        heights = np.append(heights, scale(ends.clip(1e-9, 0.99)))
    if len(suspensions := _thinned(np.unique(lives.low[np.isinf(lives.high)]))):
        props: Props = {"color": GREY, "markersize": 6, "transform": axes.get_xaxis_transform()}
        (marks,) = axes.plot(suspensions, np.full(len(suspensions), 0.02), "|", **props)
        panel.key("still working", marks)
    style.log_scale(axes, "x")
    axes.set_xlim(ages[0], ages[-1])
    _label_probabilities(axes, scale, heights[np.isfinite(heights)])


def _draw_candidates(
    panel: Panel, axes: Axes, fits: Fits, ages: Floats, scale: ProbabilityScale, *, alone: bool
) -> None:
    """The best distribution with its confidence band, and the others where there is room."""
    best, *others = fits.candidates
    line, name = scale(cdf(best, ages)), best.law.dist
    half_width = band_half_width(best, ages, scale, fits.settings["confidence"])
    (curve,) = axes.plot(ages, line, color=BLUE, linewidth=1.8, zorder=3)
    axes.fill_between(ages, line - half_width, line + half_width, **_BAND)
    label = f"{name} (best)" if others else name
    panel.key(label if alone else "best law", curve)
    panel.key("its interval", Patch(**_BAND))
    if not alone:
        axes.text(0.03, 0.96, name, va="top", size=SMALL, transform=axes.transAxes)
        return
    for other, (colour, dash, _) in zip(others, LINE_STYLES[1:], strict=False):
        line = scale(cdf(other, ages))
        panel.key(other.law.dist, axes.plot(ages, line, color=colour, linestyle=dash, lw=1)[0])


def _draw_records(
    panel: Panel, axes: Axes, steps: nonparametric.Steps, scale: ProbabilityScale
) -> Floats:
    """An exact failure is plotted at the middle of its step, and a censored one at the top."""
    is_exact = steps.low == steps.high
    heights = scale(np.where(is_exact, (steps.before + steps.after) / 2, steps.after))
    for label, marker, which in (("failures", "o", is_exact), ("found failed", "s", ~is_exact)):
        if len(own := _thinned(np.flatnonzero(which & np.isfinite(heights)))):
            props: Props = {"color": INK, "markersize": 4 if len(own) < 60 else 2.5, "zorder": 4}
            panel.key(label, axes.plot(steps.high[own], heights[own], marker, **props)[0])
    return heights


def _thinned(values: NDArray[Scalar]) -> NDArray[Scalar]:
    """Every one in the tails, which the paper spreads out, and ever fewer towards the middle."""
    if len(values) <= MAX_POINTS:
        return values
    ranks = np.geomspace(1, len(values) / 2, MAX_POINTS // 2).round().astype(int)
    return values.take(np.union1d(ranks - 1, len(values) - ranks))


def _label_probabilities(axes: Axes, scale: ProbabilityScale, heights: Floats) -> None:
    """Label the roundest probabilities that have room."""
    low, high = (heights.min(), heights.max()) if len(heights) else (0, 0)
    margin = max(0.15 * (high - low), 0.5)
    probabilities = [*_TICKS, *(10.0**-power for power in range(4, 10))]
    named = dict(zip(scale(probabilities).tolist(), map(percent, probabilities), strict=True))
    ticks = style.spaced_ticks(list(named), np.asarray, (low - margin, high + margin), 12)
    axes.set_yticks(ticks, [named[height] for height in ticks])
    axes.set(ylim=(low - margin, high + margin), ylabel=f"share failed ({scale.name} paper)")
