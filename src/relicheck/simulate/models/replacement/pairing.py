"""The replay of replacement policies. Both engines draw alike, so they need only the same seed."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.scenarios.errors import quote
from relicheck.scenarios.models.replacement import Replacement
from relicheck.simulate import event_log
from relicheck.simulate.acceleration import made_likely, with_median_near
from relicheck.simulate.distributions import Fixed
from relicheck.simulate.histories import Outputs, Terms, outcome_of
from relicheck.simulate.models.replacement import kernel, processes
from relicheck.simulate.models.replacement.parts import PartModel, Sums, describe
from relicheck.simulate.replay import (
    KERNEL_MARGIN,
    MAX_HISTORY_EVENTS,
    NO_LIMIT,
    Pairing,
    Replay,
    replay_variants,
)
from relicheck.simulate.trace import Event, Observe

MAX_PARTS = 8  # each of another kind
# An accelerated part fails within its interval with this probability: more if repairs are to show.
FAILING, FAILING_IF_REPAIRED = 0.5, 0.9
# Its replacements take this share of a median life, over which money loses as much of its value.
SHARE_OF_LIFE = 0.25
MAX_MISS = 0.5  # which keeps its cycles short
STEPS_PER_EVENT = 4  # SimPy takes two: one to work, and one to stand still
WORDS = {kernel.FAILURE: "failure", kernel.REPLACEMENT: "replacement"}
TERMS = Terms({"failure": "{} fails", "replacement": "{} is replaced"}, {"time": 0.0, "age": 0.0})


def replay(scenario: Replacement, rng: Generator) -> Replay:
    parts = [describe(scenario, part) for part in scenario.part if part.has_cycles]
    kinds = {_kind(parts[number]): parts[number] for number in rng.permutation(len(parts))}
    variants = [
        partial(_pair, replace(each, is_biased=is_biased))
        for part in list(kinds.values())[:MAX_PARTS]
        for each in (part, _accelerated(part))
        for is_biased in (False, True)
    ]
    return replay_variants(variants, rng)


def _kind(part: PartModel) -> object:
    """All that decides which rules and which code apply to it."""
    has_times = (part.preventive_time, part.failure_time) != (Fixed(0), Fixed(0))
    return part.interval < math.inf, part.is_repaired, part.kept_age > 0, has_times, type(part.life)


def _accelerated(part: PartModel) -> PartModel:
    """With failures and planned replacements both common, and times and discounting that show."""
    interval, short = part.interval, SHARE_OF_LIFE * part.life.quantile(0.5)
    if interval < math.inf and not isinstance(part.life, Fixed):
        failing = FAILING_IF_REPAIRED if part.is_repaired else FAILING
        interval = part.life.quantile(failing) / (1 + part.delay)
    return replace(
        part,
        interval=interval,
        preventive_time=with_median_near(part.preventive_time, short),
        failure_time=with_median_near(part.failure_time, short),
        discount_rate=part.discount_rate and SHARE_OF_LIFE**2 / short,
        miss=min(made_likely(part.miss), MAX_MISS),
        induced=made_likely(part.induced),
    )


def _pair(part: PartModel, seed: int) -> Pairing:
    log = event_log.new_log(MAX_HISTORY_EVENTS, kernel.LOG_COLUMNS)

    def run_kernel() -> Outputs:
        rng, limit = np.random.default_rng(seed), KERNEL_MARGIN * MAX_HISTORY_EVENTS
        return _named(part, kernel.simulate([part], [rng], rng, 1, limit, log)[1])

    def run_simpy(observe: Observe) -> Outputs:
        rng = np.random.default_rng(seed)
        return _named(part, processes.simulate([part], [rng], rng, 1, NO_LIMIT, observe)[1])

    outcome = outcome_of(run_kernel)
    events = [
        Event(time, part.name, WORDS[int(event)], {"age": age})
        for event, time, age in event_log.read(log)
    ]
    history = outcome.with_events([events], cut_short=event_log.has_overflowed(log))
    return Pairing(history, run_simpy, TERMS, STEPS_PER_EVENT * (len(events) + 2), len(events))


def _named(part: PartModel, table: Floats) -> Outputs:
    names = (f"the {name.replace('_', ' ')} of {quote(part.name)}" for name in Sums._fields)
    return dict(zip(names, table.ravel().tolist(), strict=True))
