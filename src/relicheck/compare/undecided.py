"""Why a test ended without a decision, and the options with which it would reach one."""

import math
from typing import NamedTuple

from relicheck.compare.findings import Remedies
from relicheck.compare.safety_factors import MAX_ERROR_SHARE
from relicheck.compare.sequential import SequentialTest
from relicheck.compare.verdict import small_quantity

# Weights are called degenerate when less than this share of the runs carries their variance.
MIN_EFFECTIVE_SHARE = 0.01
# No remedy is named that needs a wider tolerance than this, or more seconds than this on one core.
MAX_TOLERANCE = 0.5
MAX_SECONDS = 86_400
# Forecasts are rough, and several samples share one budget, so a remedy has this much to spare.
MARGIN = 2


class Undecided(NamedTuple):
    reason: str | None = None
    runs_needed: int | None = None
    remedies: Remedies | None = None


def explain(test: SequentialTest, *, has_rare: bool) -> Undecided:
    """`has_rare` says whether the model has a rare-event estimator of this measure."""
    others = _other_methods(test, has_rare=has_rare)
    if not test.looks:
        return Undecided(test.reason, None, others or None)
    look, band, error = test.looks[-1], test.band, test.hypothesis.solver_error
    if band and band.half_width == 0:
        reason = "the band has no width without an absolute tolerance"
        return Undecided(reason, None, _absolute_tolerance(test) or None)
    if band and not band.admits(error):
        reason = (
            f"the solver's own error is over {MAX_ERROR_SHARE:.0%} of the tolerance, so no sample "
            "can confirm its value"
        )
        return Undecided(reason, None, _tolerance(test, error / MAX_ERROR_SHARE) or None)
    if math.isnan(look.low) and test.effective_n == 0:
        reason = f"all {look.runs:,} runs gave the same value, so no interval"
        return Undecided(reason, None, others or None)
    is_few = test.effective_n < MIN_EFFECTIVE_SHARE * look.runs
    if math.isnan(look.low) and test.experiment.rare and is_few:
        reason = "the weights are degenerate: a few runs carry the whole estimate"
        return Undecided(reason, None, others or None)
    runs = test.runs_to_decide()
    remedies = others | _more_work(test, runs)
    if not math.isnan(look.low):
        remedies |= _wider_band(test)
    opening = "too few events for an interval, and " if math.isnan(look.low) else ""
    rounded = int(float(f"{runs:.2g}")) if math.isfinite(runs) else None
    return Undecided(f"{opening}{test.reason}", rounded, remedies or None)


def _other_methods(test: SequentialTest, *, has_rare: bool) -> Remedies:
    """Undo the choices of the user's that keep a faster method out."""
    if test.settings.engine == "simpy":
        return {"engine": "both"}
    is_forced = test.settings.estimator != "auto"
    return {"estimator": "auto"} if has_rare and is_forced else {}


def _more_work(test: SequentialTest, runs: float) -> Remedies:
    events = MARGIN * runs * test.events_per_run
    if not events <= MAX_SECONDS * test.experiment.events_per_second:
        return {}
    if test.settings.runs and runs <= test.affordable_runs:
        return {"runs": int(_round_up(runs))}
    return {} if test.settings.runs else {"max_events": int(_round_up(events))}


def _wider_band(test: SequentialTest) -> Remedies:
    """The band that the runs within reach would confirm, or else what the sample has shown."""
    within_reach = test.settings.runs or test.affordable_runs
    half_width = test.allowed() * math.sqrt(MARGIN * test.runs_to_agree() / within_reach)
    if test.band:  # the sample may have moved away from the value
        look = test.looks[-1]
        half_width += max(look.low - test.band.centre, test.band.centre - look.high, 0)
    return _tolerance(test, half_width) or _absolute_tolerance(test)


def _tolerance(test: SequentialTest, half_width: float) -> Remedies:
    value = test.band.centre if test.band else test.looks[-1].estimate
    scale = small_quantity(value, test.hypothesis.upper_bound)
    if not test.settings.tolerance * scale < half_width <= MAX_TOLERANCE * scale:
        return {}
    return {"tolerance": _round_up(half_width / scale)}


def _absolute_tolerance(test: SequentialTest) -> Remedies:
    look, error = test.looks[-1], test.hypothesis.solver_error
    value = test.band.centre if test.band else look.estimate
    reach = max(look.high - value, value - look.low) + error / MAX_ERROR_SHARE
    return {"absolute_tolerance": _round_up(MARGIN * reach)} if 0 < reach < math.inf else {}


def _round_up(value: float) -> float:
    """To one significant digit."""
    step = 10.0 ** math.floor(math.log10(value))
    return float(f"{math.ceil(value / step) * step:.1g}")
