"""The probability plot: failure records on the paper on which the fitted law is a straight line."""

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
from relicheck.present.blocks import percent
from relicheck.present.plots import style
from relicheck.present.plots.panel import Panel, Plots, say, some_of
from relicheck.present.plots.style import BLUE, GREY, INK, PENS, SMALL, Props, short

Scalar = TypeVar("Scalar", bound=np.generic)
MOST_GROUPS = 6
MOST_POINTS = 300
_SHARES = (0.01, 0.1, 0.5, 0.9, 0.99, 0.001, 0.05, 0.3, 0.7, 0.02, 0.2, 0.003, 0.999, 0.0003)
_BAND: Props = {"color": BLUE, "alpha": 0.14, "linewidth": 0}


@dataclass(frozen=True)
class Paper:
    name: str
    height: Callable[[Floats], Floats]

    def __call__(self, shares: ArrayLike) -> Floats:
        """0 and 1 are off the paper."""
        inside = np.asarray(shares, dtype=float)
        return self.height(np.where((inside > 0) & (inside < 1 - 1e-9), inside, math.nan))


WEIBULL = Paper("Weibull", lambda shares: np.log(-np.log1p(-shares)))
LOGNORMAL = Paper("lognormal", special.ndtri)


def available(fits: Fits) -> Plots:
    return {} if np.isnan(fits.lives.low).any() else {"probability": partial(probability, fits)}


def probability(fits: Fits, panel: Panel) -> None:
    groups: dict[str, Fits] = dict(list(fits.groups.items())[:MOST_GROUPS])
    groups = groups or {"": fits}
    cells = panel.multiples(len(groups), 2.6 if len(groups) > 1 else 3.8)
    for axes, (name, group) in zip(cells, groups.items(), strict=True):
        axes.set_title(short(name, 40))
        if group.lives.failures and group.lives.low.any():
            _draw(panel, axes, group, alone=len(groups) == 1)
            axes.set_xlabel(style.with_unit("age", fits.time_unit))
        else:
            say(axes, "nothing was seen working" if group.lives.failures else "nothing has failed")
    sure = percent(fits.settings["confidence"], 6)
    panel.head(
        "The records against the fitted law",
        "Points assume no law, and allow for units that have not failed.",
        f"The band is the best law's {sure} interval at each age, by the delta method."
        if any(group.law is not None for group in groups.values())
        else "",
        some_of(len(groups), len(fits.groups), "These are the first {} groups"),
    )


def _draw(panel: Panel, axes: Axes, fits: Fits, *, alone: bool) -> None:
    paper = LOGNORMAL if fits.law and fits.law.dist == "lognormal" else WEIBULL
    lives = fits.lives[fits.lives.count > 0]
    seen = np.concatenate([lives.low[lives.low > 0], lives.high[np.isfinite(lives.high)]])
    steps = nonparametric.steps(lives)
    ages = np.geomspace(max(seen.min(), steps.high.min() / 4) / 1.2, seen.max() * 1.2, 120)
    heights = _draw_records(panel, axes, steps, paper)
    if fits.law:
        _draw_laws(panel, axes, fits, ages, paper, alone=alone)
        ends = cdf(fits.candidates[0], steps.high[[0, -1]])
        heights = np.append(heights, paper(ends.clip(1e-9, 0.99)))
    if len(working := _thinned(np.unique(lives.low[np.isinf(lives.high)]))):
        look: Props = {"color": GREY, "markersize": 6, "transform": axes.get_xaxis_transform()}
        panel.key("still working", axes.plot(working, np.full(len(working), 0.02), "|", **look)[0])
    style.logarithmic(axes, "x")
    axes.set_xlim(ages[0], ages[-1])
    _rule(axes, paper, heights[np.isfinite(heights)])


def _draw_laws(
    panel: Panel, axes: Axes, fits: Fits, ages: Floats, paper: Paper, *, alone: bool
) -> None:
    """The best law with its band, and its rivals where there is room."""
    best, *rivals = fits.candidates
    line, name = paper(cdf(best, ages)), best.law.dist
    reach = band_half_width(best, ages, paper, fits.settings["confidence"])
    (curve,) = axes.plot(ages, line, color=BLUE, linewidth=1.8, zorder=3)
    axes.fill_between(ages, line - reach, line + reach, **_BAND)
    label = f"{name} (best)" if rivals else name
    panel.key(label if alone else "best law", curve)
    panel.key("its interval", Patch(**_BAND))
    if not alone:
        axes.text(0.03, 0.96, name, va="top", size=SMALL, transform=axes.transAxes)
        return
    for rival, (colour, dash, _) in zip(rivals, PENS[1:], strict=False):
        line = paper(cdf(rival, ages))
        panel.key(rival.law.dist, axes.plot(ages, line, color=colour, linestyle=dash, lw=1)[0])


def _draw_records(panel: Panel, axes: Axes, steps: nonparametric.Steps, paper: Paper) -> Floats:
    """A failure that was seen is at the middle of its step. An inspection knows only the top."""
    is_seen = steps.low == steps.high
    heights = paper(np.where(is_seen, (steps.before + steps.after) / 2, steps.after))
    for label, marker, which in (("failures", "o", is_seen), ("found failed", "s", ~is_seen)):
        if len(own := _thinned(np.flatnonzero(which & np.isfinite(heights)))):
            look: Props = {"color": INK, "markersize": 4 if len(own) < 60 else 2.5, "zorder": 4}
            panel.key(label, axes.plot(steps.high[own], heights[own], marker, **look)[0])
    return heights


def _thinned(values: NDArray[Scalar]) -> NDArray[Scalar]:
    """Every one in the tails, which the paper spreads out, and ever fewer towards the middle."""
    if len(values) <= MOST_POINTS:
        return values
    ranks = np.geomspace(1, len(values) / 2, MOST_POINTS // 2).round().astype(int)
    return values.take(np.union1d(ranks - 1, len(values) - ranks))


def _rule(axes: Axes, paper: Paper, heights: Floats) -> None:
    """Label the roundest shares that have room."""
    low, high = (heights.min(), heights.max()) if len(heights) else (0, 0)
    margin = max(0.15 * (high - low), 0.5)
    shares = [*_SHARES, *(10.0**-power for power in range(4, 10))]
    named = dict(zip(paper(shares).tolist(), map(percent, shares), strict=True))
    ticks = style.with_room(list(named), np.asarray, (low - margin, high + margin), 12)
    axes.set_yticks(ticks, [named[height] for height in ticks])
    axes.set(ylim=(low - margin, high + margin), ylabel=f"share failed ({paper.name} paper)")
