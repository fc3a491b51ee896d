"""The choice between plain sampling and a rare-event estimator, by their pilots' forecasts.

A forecast rests on the pilot's standard error and effective sample size, not on its interval: a
pilot that is too short for an interval may still show that its estimator is far the better.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from relicheck.compare.intervals import columns, event_sizes, intervals, min_effective_n
from relicheck.compare.planning import Pilot, budget, run_pilot, work
from relicheck.compare.sequential import Hypothesis
from relicheck.compare.settings import Settings
from relicheck.simulate.experiment import Experiment

# Estimators are compared at this significance level, about that of one look of a report.
ALPHA = 1e-4
# A rare-event estimator is tried only if plain sampling would take more than this share of the
# budget, since it has to be compiled first. The second share is for a pilot that saw many events.
MAX_PLAIN_SHARE = 0.015
MAX_PLAIN_SHARE_IF_AMPLE = 0.03
AMPLE_EFFECTIVE_N = 1000
# A short pilot understates the variance of weights, and their skewness lengthens the intervals.
WEIGHTED_RUNS_FACTOR = 2
# A measure that is negligible is still verified in full if that takes at most this share.
MAX_SHARE_IF_NEGLIGIBLE = 0.02
# A decision takes about twice its forecast, since an interval must fit in the band with room over.
MAX_SHARE_IN_REACH = 0.5


class Forecast(NamedTuple):
    """The shares of the budget that an estimator would take, for one measure."""

    pilot: Pilot
    to_decide: float = math.inf
    to_show_negligible: float = math.inf
    effective_n: float = 0

    @property
    def is_cheap(self) -> bool:
        is_ample = self.effective_n >= AMPLE_EFFECTIVE_N
        return self.to_decide <= (MAX_PLAIN_SHARE_IF_AMPLE if is_ample else MAX_PLAIN_SHARE)


def choose_estimators(
    experiments: Sequence[Experiment],
    engine: str,
    hypotheses: Mapping[str, Hypothesis],
    settings: Settings,
    allowance: Callable[[Experiment], float],
) -> list[tuple[Pilot, list[str]]]:
    """Each pilot that was run, with the measures that are to be read from its experiment."""
    pilots: list[Pilot] = []
    forecasts: dict[str, list[Forecast]] = {}
    rare_first = settings.estimator == "rare"

    def wants_another(name: str) -> bool:
        if name not in forecasts:
            return name in hypotheses
        return not (rare_first or any(one.is_cheap for one in forecasts[name]))

    for experiment in sorted(experiments, key=lambda one: one.rare != rare_first):
        names = [one.name for one in columns(experiment) if wants_another(one.name)]
        if names and not (experiment.rare and settings.estimator == "plain"):
            events = allowance(experiment)
            pilots.append(run_pilot(experiment, engine, settings, events))
            found = _forecasts(pilots[-1], hypotheses, settings, events)
            for name in names:
                forecasts.setdefault(name, []).append(found[name])
    chosen = {name: _best(own).pilot for name, own in forecasts.items()}
    return [(pilot, [name for name in chosen if chosen[name] is pilot]) for pilot in pilots]


def _best(forecasts: Sequence[Forecast]) -> Forecast:
    """Where no pilot saw an event, the last estimator, for rare events, has the better chance."""
    deciding = min(reversed(forecasts), key=lambda one: one.to_decide)
    bounding = min(forecasts, key=lambda one: one.to_show_negligible)
    is_costly = deciding.to_decide > max(MAX_SHARE_IF_NEGLIGIBLE, bounding.to_show_negligible)
    if is_costly:
        return bounding
    # If none can decide, one whose pilot has an interval already can still expose a gross error.
    usable = [one for one in forecasts if one.effective_n >= min_effective_n(one.pilot.experiment)]
    is_out_of_reach = deciding.to_decide > MAX_SHARE_IN_REACH
    return min(usable, key=lambda one: one.to_decide) if usable and is_out_of_reach else deciding


@np.errstate(all="ignore")
def _forecasts(
    pilot: Pilot, hypotheses: Mapping[str, Hypothesis], settings: Settings, events: float
) -> dict[str, Forecast]:
    measures = columns(pilot.experiment)
    if pilot.tally is None:
        return {measure.name: Forecast(pilot) for measure in measures}
    found = intervals(pilot.experiment, pilot.tally, ALPHA)
    allowances = event_sizes(pilot.experiment, pilot.tally) * math.log(2 / ALPHA)
    share = work(pilot.tally) / budget(pilot.experiment, settings)
    factor = WEIGHTED_RUNS_FACTOR if pilot.experiment.rare else 1
    max_times = min(settings.runs or math.inf, events / pilot.events_per_run) / pilot.tally.runs

    def share_for(column: int, room: float) -> float:
        """The share of the budget at which the interval would reach only so far."""
        if effective_n := found.effective_n[column]:
            half_width = -special.ndtri(ALPHA / 2) * found.standard_error[column]
            for_interval = min_effective_n(pilot.experiment) / effective_n
            if pilot.experiment.rare and for_interval > max_times:
                return math.inf  # plain sampling would at least give a wide interval
            # The pilot's variance may be that of common events, and say nothing of a costly one.
            times = max(factor * (half_width / room) ** 2, for_interval, allowances[column] / room)
        else:  # while no event is seen, an interval shrinks in proportion to the runs
            times = (found.high[column] - found.low[column]) / room
        return float(share * times) if room > 0 and times >= 0 else math.inf

    forecasts = {}
    for column, measure in enumerate(measures):
        estimate = found.estimate[column]
        floor = hypotheses[measure.name].floor if measure.name in hypotheses else None
        forecasts[measure.name] = Forecast(
            pilot,
            share_for(column, settings.band(estimate, measure.complement_of).half_width),
            share_for(column, floor.value - abs(estimate)) if floor else math.inf,
            found.effective_n[column],
        )
    return forecasts
