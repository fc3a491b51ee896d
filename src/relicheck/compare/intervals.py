"""Confidence intervals from a tally.

Probabilities get Clopper-Pearson intervals, which are exact. Means and ratios get Fieller's
interval, which is asymptotic, made safer for the samples that reliability work produces:

- The effective sample size for the variance is (Σu²)² / Σu⁴, of the residuals u. That is the number
  of events where a few rare ones make up the variance, and a third of the runs where they are
  normal. If it is too small there is no interval. Otherwise it sets Student's degrees of freedom.
- Skewness lengthens the interval on the side of the long tail, by the cubic transformation of
  P. Hall, "On the removal of skewness by transformation", JRSS B 54 (1992). Nothing shortens it.
- A sample that is too skewed for its size gives no interval, by Cochran's rule n > 25 γ².
- A measure's `max_event_size` allows for a kind of event that the sample has missed altogether.
- A ratio has a bias of order 1/n. In a total of m ratios that grows like m, and the standard error
  only like √m, so a total's interval is lengthened for it.

Where the events are too few for that but their size is known, the empirical Bernstein inequality
still gives a bound. A measure that its simulator declares deterministic is its own interval.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from relicheck.arrays import Flags, Floats
from relicheck.compare.findings import IntervalKind
from relicheck.compare.safety_factors import (
    BIAS_ALLOWANCE,
    MAX_RESIDUAL_RATIO,
    MAX_SKEW,
    MIN_EFFECTIVE_N,
    MIN_UNGUARDED_RUNS,
    MIN_WEIGHTED_EFFECTIVE_N,
    SKEW_ALLOWANCE,
)
from relicheck.simulate.experiment import Experiment, Measure
from relicheck.simulate.tally import Tally, total_weights

# A relative spread below this is rounding, not chance.
MIN_RELATIVE_SPREAD = 1e-11
# A quantile is accepted if its tail probability is right to this relative error.
QUANTILE_TOL = 1e-6


class Intervals(NamedTuple):
    """One entry for each measure. The ends are NaN where the sample allows no interval."""

    runs: int
    estimate: Floats
    low: Floats
    high: Floats
    effective_n: Floats
    # The plain standard error: too bold for an interval, but a fair guide to the runs needed.
    standard_error: Floats
    kind: list[IntervalKind]


def columns(experiment: Experiment) -> list[Measure]:
    """The measures in the order of a tally's rows."""
    return [*experiment.measures, *(total.measure for total in experiment.totals)]


def estimates(experiment: Experiment, tally: Tally) -> Floats:
    values = np.where(tally.denominator > 0, tally.ratio, np.nan)
    parts = values[: len(experiment.measures)]
    offsets = [total.offset for total in experiment.totals]
    return np.concatenate([parts, _summed(experiment, parts) + offsets])


def _summed(experiment: Experiment, parts: Floats) -> Floats:
    """Each total's weighted sum, which a NaN in a measure that is no part of it does not spoil."""
    weights = total_weights(experiment)
    return np.asarray(np.where(weights != 0, weights * parts, 0).sum(axis=1))


@np.errstate(all="ignore")
def intervals(experiment: Experiment, tally: Tally, alpha: float) -> Intervals:
    """Intervals that each miss the true value with a probability of at most `alpha`."""
    measures = columns(experiment)
    estimate = estimates(experiment, tally)
    effective_n = _effective_n(tally, estimate)
    standard_error = np.sqrt(tally.moment(2) * tally.runs) / tally.denominator
    sizes = event_sizes(experiment, tally)
    below, above = _asymptotic_margins(experiment, tally, effective_n, alpha)
    # An event that is expected more than ln(2 / α) times is not missed, at level α.
    below, above = (margin + sizes * np.log(2 / alpha) for margin in (below, above))
    is_bound = ~np.isfinite(below + above) & (not experiment.rare)
    bound = _bernstein_margin(tally, standard_error, sizes, alpha)
    if tally.runs < MIN_UNGUARDED_RUNS:  # a size that is a share of the mean is not known yet
        bound[[bool(measure.max_event_share) for measure in measures]] = np.nan
    bias = BIAS_ALLOWANCE * _bias(experiment, tally)
    low = estimate - (np.where(is_bound, bound, below) + np.maximum(bias, 0))
    high = estimate + (np.where(is_bound, bound, above) + np.maximum(-bias, 0))

    is_count = np.array([measure.kind == "probability" for measure in measures])
    low[is_count], high[is_count] = clopper_pearson(tally.numerator[is_count], tally.runs, alpha)
    is_certain = _is_deterministic(experiment) & (effective_n == 0)
    rounding = MIN_RELATIVE_SPREAD * np.abs(estimate)
    floor, ceiling = np.array([measure.bounds for measure in measures]).T
    low = np.maximum(np.where(is_certain, estimate - rounding, low), floor)
    high = np.minimum(np.where(is_certain, estimate + rounding, high), ceiling)
    # Cutting to the bounds turns round an interval that lay wholly beyond them.
    is_sound = (low <= high) & ~(is_count & ((estimate < low) | (high < estimate)))
    low[~is_sound] = high[~is_sound] = np.nan
    kind = np.select([is_count | is_certain, is_bound & is_sound], ["exact", "bound"], "asymptotic")
    return Intervals(tally.runs, estimate, low, high, effective_n, standard_error, kind.tolist())


def min_effective_n(experiment: Experiment) -> int:
    return MIN_WEIGHTED_EFFECTIVE_N if experiment.rare else MIN_EFFECTIVE_N


def clopper_pearson(hits: Floats, runs: int, alpha: float) -> tuple[Floats, Floats]:
    """Worked out for the rarer outcome, since a float near 1 has too few digits to be checked."""
    rarer = np.minimum(hits, runs - hits)
    low = np.where(rarer > 0, _beta_quantile(np.maximum(rarer, 1), runs - rarer + 1, alpha / 2), 0)
    high = _beta_quantile(rarer + 1, runs - rarer, alpha / 2, upper=True)
    return np.where(rarer == hits, low, 1 - high), np.where(rarer == hits, high, 1 - low)


def _beta_quantile(a: Floats, b: Floats, tail: float, *, upper: bool = False) -> Floats:
    """SciPy's inverse is far off for some arguments, such as a = 1000 in version 1.17.

    So each quantile is checked against the CDF, and found by bisection on that where it fails.
    """
    tail_at = special.betaincc if upper else special.betainc
    x: Floats = (special.betainccinv if upper else special.betaincinv)(a, b, tail)
    wrong = ~(np.abs(tail_at(a, b, x) / tail - 1) <= QUANTILE_TOL)
    if wrong.any():
        below, above = np.full_like(x, math.ulp(0)), np.ones_like(x)
        for _ in range(64):  # halvings of the logarithm's range, which leave nothing of it
            middle = np.sqrt(below) * np.sqrt(above)
            is_below = (tail_at(a, b, middle) < tail) != upper
            below, above = np.where(is_below, middle, below), np.where(is_below, above, middle)
        x = np.where(wrong, above if upper else below, x)
    return x


def _effective_n(tally: Tally, estimate: Floats) -> Floats:
    variance = tally.moment(2)
    varies = (
        np.sqrt(variance) > MIN_RELATIVE_SPREAD * np.abs(estimate) * tally.denominator / tally.runs
    )
    effective_n = tally.runs * variance**2 / tally.moment(4)
    return np.where(varies & np.isfinite(effective_n), effective_n, 0.0)


def _asymptotic_margins(
    experiment: Experiment, tally: Tally, effective_n: Floats, alpha: float
) -> tuple[Floats, Floats]:
    """How far each interval reaches below and above its estimate. NaN for too few events."""
    runs = tally.runs
    skew = tally.moment(3) / tally.moment(2) ** 1.5 / np.sqrt(runs)
    is_usable = (effective_n >= min_effective_n(experiment)) & (np.abs(skew) <= MAX_SKEW)
    freedom = np.minimum(runs - 1, 2 * effective_n / np.maximum(1 - effective_n / runs, 1e-9))
    t = np.where(is_usable, -special.stdtrit(freedom, alpha / 2), np.nan)
    t_below, t_above = np.maximum(t, _hall(t, skew)), np.maximum(t, -_hall(-t, skew))
    allowance = SKEW_ALLOWANCE * skew * t**2 / 3
    t_below, t_above = t_below + np.maximum(-allowance, 0), t_above + np.maximum(allowance, 0)
    return _fieller(tally, t_below, +1), _fieller(tally, t_above, -1)


def _hall(quantile: Floats, skew: Floats) -> Floats:
    """The quantile of the studentised mean where the mean has this skewness."""
    shifted = quantile - skew / 6
    root = np.cbrt(1 + skew * shifted)
    return np.asarray(3 * shifted / (root**2 + root + 1))


def _fieller(tally: Tally, t: Floats, side: int) -> Floats:
    """The distance d from the ratio at which y - (r ∓ d) x has a mean of t standard errors."""
    k = t**2 / (tally.runs - 1)
    square = (tally.denominator / tally.runs) ** 2 - k * tally.moment(0, 2)
    linear = side * k * tally.moment(1, 1)
    distance = (linear + np.sqrt(linear**2 + square * k * tally.moment(2))) / square
    return np.where(square > 0, distance, np.nan)


def event_sizes(experiment: Experiment, tally: Tally) -> Floats:
    """How far one event of the largest kind would move each estimate."""
    fixed, share = np.abs(
        [(one.max_event_size, one.max_event_share) for one in columns(experiment)]
    ).T
    sizes: Floats = (fixed + share * np.abs(tally.numerator) / tally.runs) / tally.denominator
    count = len(experiment.measures)
    sizes[count:] += (np.abs(total_weights(experiment)) * sizes[:count]).max(axis=1)
    return sizes


def _bernstein_margin(tally: Tally, standard_error: Floats, sizes: Floats, alpha: float) -> Floats:
    """√(2 L) standard errors plus 7 L / 3 ranges of a run, with L = ln(4 / α).

    The range is the size of an event, or if that is more (Σu⁴)^¼, which no residual exceeds.
    """
    log, runs = math.log(4 / alpha), tally.runs
    observed = (tally.moment(4) * runs) ** 0.25 / tally.denominator
    margin = math.sqrt(2 * log) * standard_error + 7 / 3 * log * np.maximum(sizes, observed)
    is_usable = (sizes > 0) & (observed <= MAX_RESIDUAL_RATIO * sizes) & (runs > 1)
    return np.where(is_usable, margin * runs / max(runs - 1, 1), np.nan)


def _is_deterministic(experiment: Experiment) -> Flags:
    """For each measure, and then for each total, which is so if all its parts are."""
    parts = np.array([measure.is_deterministic for measure in experiment.measures])
    return np.concatenate([parts, ((total_weights(experiment) == 0) | parts).all(axis=1)])


def _bias(experiment: Experiment, tally: Tally) -> Floats:
    """That of each total. Fieller's interval for a single ratio does not rest on its estimate."""
    count = len(experiment.measures)
    parts = (-tally.moment(1, 1) * tally.runs / tally.denominator**2)[:count]
    return np.concatenate([np.zeros(count), _summed(experiment, parts)])
