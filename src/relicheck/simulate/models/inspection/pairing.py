"""The replay of inspection. A history is one run of one item, as the kernel makes it.

SimPy goes through every visit, with scripts for what the kernel leaps over.

- The misses are floor(E × scale) in the kernel, so SimPy's uniform number for them is exp(-E).
- The kernel finds floor(E / H) renewed objects sound. SimPy's lives for them are the quantiles at
  the cumulative hazards E, E - H, E - 2H and so on, and then that of the kernel's short life.
- Under jitter the kernel draws a calendar of its own for each damage that a patrol misses. Its
  repair is moved by the difference between that calendar and the crew's.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.scenarios.errors import quote
from relicheck.scenarios.models.inspection import Inspection, Item
from relicheck.simulate import coupling, event_log
from relicheck.simulate.acceleration import made_likely
from relicheck.simulate.coupling import Draw, Inversion
from relicheck.simulate.distributions import Beta, Gamma, pack
from relicheck.simulate.histories import Outputs, Terms, outcome_of
from relicheck.simulate.models.inspection import items, kernel, runs
from relicheck.simulate.models.inspection.items import LineModel, Model, ObjectModel, Schedule
from relicheck.simulate.models.inspection.warm_up import with_warm_up
from relicheck.simulate.replay import (
    KERNEL_MARGIN,
    MAX_HISTORY_EVENTS,
    NO_LIMIT,
    Pairing,
    Replay,
    replay_variants,
)
from relicheck.simulate.trace import Event, Observe

MAX_ITEMS = 8  # one of each kind is replayed, up to so many
MAX_VISITS = 400  # a history is compared this far
RENEWALS, REPAIRS, MAX_WARM_UP = 24, 8, 6  # services in a run, and before it
# An accelerated item has these cumulative hazards over an interval: below and above the kernel's
# limit for skipping. That of a beta life is lower.
LOW_HAZARD, LOW_BETA_HAZARD, HIGH_HAZARD = 0.2, 0.009, 1.0
MAX_EVERY, MAX_BLIND_FACTOR, DETECTIONS = 3, 3, (0.4, 0.7)
# An interval outside these bounds comes from a life that is all but 0, or without end.
MIN_INTERVAL, MAX_INTERVAL = 1e-150, 1e150
PHRASES = {"failure": "{} fails", "repair": "{} is repaired", "prevention": "{} is renewed"}
QUANTITIES = ("number of inspections", "number of repairs", "downtime", "length of the run")


def replay(scenario: Inspection, rng: Generator) -> Replay:
    models = items.describe(scenario)
    specs = [*scenario.object, scenario.line] if scenario.line else [*scenario.object]
    kinds = {_kind(models[number]): number for number in rng.permutation(len(models)).tolist()}
    chosen = sorted(kinds.values(), key=lambda number: isinstance(models[number], ObjectModel))
    variants = []
    for number in chosen[:MAX_ITEMS]:
        item, low = models[number], LOW_HAZARD
        if isinstance(item, ObjectModel):
            item = with_warm_up(item)
            item = replace(item, warm_up=min(item.warm_up, MAX_WARM_UP))
            low = LOW_BETA_HAZARD if item.renewed and isinstance(item.life, Beta) else low
        accelerated = [_accelerated(scenario, specs[number], item, h) for h in (low, HIGH_HAZARD)]
        variants += [partial(_pair, each) for each in (item, *accelerated)]
    return replay_variants(variants, rng)


def _kind(item: Model) -> object:
    """All that decides which rules and which code apply to it."""
    if isinstance(item, LineModel):
        return LineModel
    return item.renewed, type(item.life), item.schedule.detection < 1, item.schedule.every > 1


def _accelerated(scenario: Inspection, spec: Item, item: Model, hazard: float) -> Model:
    """Inspected at the interval that has this cumulative hazard, and with misses that show."""
    if isinstance(item, LineModel):
        interval = hazard / item.damage_rate if item.damage_rate else math.inf
    else:
        interval = item.life.residual_life(item.first_age, hazard)
    if not MIN_INTERVAL < interval < MAX_INTERVAL:
        interval = item.schedule.interval
    every, (least, most) = min(spec.every, MAX_EVERY), DETECTIONS
    detection = 1 if spec.detection == 1 else min(max(spec.detection, least), most)
    blindness = {
        "blind_share": made_likely(scenario.reality.blind_share),
        "blind_factor": min(scenario.reality.blind_factor, MAX_BLIND_FACTOR),
    }
    reality = scenario.reality.model_copy(update=blindness)
    schedule = items.schedule_of(
        scenario.model_copy(update={"period": interval / every, "reality": reality}),
        spec.model_copy(update={"every": every, "detection": detection}),
    )
    return replace(item, schedule=schedule)


def _pair(item: Model, seed: int) -> Pairing:
    plan, table = item.schedule, np.zeros(len(QUANTITIES))
    log = event_log.new_log(MAX_HISTORY_EVENTS // 2, kernel.LOG_COLUMNS)
    if isinstance(item, LineModel):
        counted = runs.patrols_of(item)
    else:
        counted = item.warm_up or (RENEWALS if item.renewed else REPAIRS)

    def run_kernel() -> Outputs:
        rng, limit = np.random.default_rng(seed), KERNEL_MARGIN * MAX_HISTORY_EVENTS
        table[:] = kernel.simulate([item], [rng], rng, 1, limit, counted, log)[1].ravel()
        return _named(item, table)

    outcome, reader = outcome_of(run_kernel), _Reader(plan, seed)
    if isinstance(item, LineModel):
        table[kernel.DOWNTIME] += reader.read_line(item, event_log.read(log))
    else:
        reader.read_object(item, event_log.read(log), counted)
    if outcome.outputs is not None:
        outcome = outcome._replace(outputs=_named(item, table))
    # Under jitter every visit is an event of the kernel, and one long life may use them all up.
    is_partial = event_log.has_overflowed(log) or bool(plan.jitter and outcome.outputs is None)
    until = min(reader.known_until if is_partial else math.inf, MAX_VISITS * plan.period)
    cut_short = is_partial or reader.end > until
    events = [event for event in reader.events if event.time < until or not cut_short]
    visits = NO_LIMIT if cut_short else int(table[kernel.INSPECTIONS]) * plan.every

    def run_simpy(observe: Observe) -> Outputs:
        spare = np.random.default_rng(0)
        own, crew = coupling.following(reader.script, spare), reader.crew(spare)
        # A line without damage, due on other visits, keeps the crew's calendar a shared one.
        other = plan._replace(every=3 if plan.every == 2 else 2)
        both = [LineModel("", other, item.cost, item.gas, 0.0), item]
        _, tables = runs.simulate(both, [spare, own], crew, 1, NO_LIMIT, visits, observe)
        return _named(item, tables[1].ravel())

    last = max((event.time for event in events), default=0.0) if cut_short else reader.end
    span, age = max(last, plan.interval), reader.oldest
    scales = {"time": max(plan.interval, age), "age": age, "downtime": max(span, age)}
    scales |= _named(item, np.array([0, 0, max(span, age), 0]))
    return Pairing(
        outcome.with_events([events], cut_short=cut_short),
        run_simpy,
        Terms(PHRASES, scales),
        max_steps=10 * (MAX_VISITS + len(events)),
        work=len(events) + round(last / plan.period + runs.VISITS) // 3,
    )


def _named(item: Model, sums: Floats) -> dict[str, float]:
    names = (f"the {quantity} of {quote(item.name)}" for quantity in QUANTITIES)
    return dict(zip(names, sums.tolist(), strict=True))


class _Reader:
    """Turns a kernel's log into `events`, and its draws into SimPy's `script`.

    Attributes:
        end: When the run and its last repair are over.
        known_until: Before this time no event is missing, even if the log is only a beginning.
        oldest: The greatest virtual age.
    """

    def __init__(self, plan: Schedule, seed: int) -> None:
        self.plan, self.seed, self.twin = plan, seed, np.random.default_rng(seed)
        self.events: list[Event] = []
        self.script: list[Draw] = []
        self.calendar: list[float] | None = None
        self.end = self.known_until = self.oldest = 0.0

    def crew_twin(self) -> Generator:
        return np.random.default_rng(self.seed).spawn(1)[0]

    def crew(self, spare: Generator) -> Generator:
        """The generator of SimPy's crew."""
        if self.calendar is None:
            return self.crew_twin() if self.plan.jitter else spare
        return coupling.following([Inversion(-math.log1p(-u)) for u in self.calendar], spare)

    def take_finding(self) -> list[Draw]:
        """Whether a failure is hard to find, and the number that decides its misses."""
        plan = self.plan
        blindness = [self.twin.random()] if plan.blind_share else []
        is_blind = any(uniform < plan.blind_share for uniform in blindness)
        can_miss = (plan.blind_detection if is_blind else plan.detection) < 1
        return [*blindness, math.exp(-self.twin.standard_exponential()) if can_miss else 0.5]

    def read_object(self, item: ObjectModel, rows: list[list[float]], counted: int) -> None:
        age, has_life = item.first_age, False
        for kind, amount, length, next_age in rows:
            start, self.end = self.end, self.end + length
            if kind == kernel.SOUND:
                has_life = amount < counted
                self.take_skipped(item, int(amount), ends_in_failure=has_life)
                for number in range(1, int(amount) + 1):
                    time = start + length * number / amount
                    self.events.append(Event(time, item.name, "prevention", {"age": 0.0}))
                continue
            if not has_life:
                self.script += coupling.take(self.twin, item.life, aged=age > 0)
            if not item.renewed:
                self.script += self.take_finding()
            if kind == kernel.FAILED:
                failure = start + amount * item.tie_break
                repair = {"age": next_age, "downtime": max(length - amount, 0.0)}
                self.events.append(Event(failure, item.name, "failure", {"age": age + amount}))
                self.events.append(Event(self.end, item.name, "repair", repair))
            else:
                self.events.append(Event(self.end, item.name, "prevention", {"age": next_age}))
            self.oldest, age, has_life = max(self.oldest, age), next_age, False
        self.known_until = self.end

    def take_skipped(self, item: ObjectModel, sound: int, *, ends_in_failure: bool) -> None:
        """The lives of so many sound services, and of the one after them."""
        interval, total = self.plan.interval, self.twin.standard_exponential()
        hazard = item.life.hazard_over(0, interval / item.tie_break)
        self.script += [Inversion(max(total - number * hazard, 0.0)) for number in range(sound)]
        if not ends_in_failure:
            return
        failing = -math.expm1(-hazard)
        if isinstance(item.life, Gamma):  # drawn by rejection, so its quantile has to be looked up
            life = kernel.draw_short_life(self.twin, pack([item.life]), interval, failing)
            short = item.life.cumulative_hazard(life)
        else:
            short = -math.log1p(-failing * self.twin.random())
        left = total - sound * hazard
        self.script.append(Inversion(short if left < hazard else left))

    def read_line(self, item: LineModel, rows: list[list[float]]) -> float:
        """Gives the downtime that is added by moving the repairs to the crew's calendar."""
        plan, crew = self.plan, self.crew_twin()
        draws_per_patrol = plan.every if plan.jitter else 0
        calendar: list[float] = []
        damages, patrols, start = [], 0, 0.0
        self.script.append(self.twin.standard_exponential())
        for kind, amount, length, misses in rows:
            if kind == kernel.PATROLS:
                calendar += crew.random(int(amount) * draws_per_patrol).tolist()
                start, self.end, patrols = self.end, self.end + length, patrols + int(amount)
                continue
            finding = self.take_finding()
            self.script += [self.twin.standard_exponential(), *finding]
            own = float(crew.random(int(misses) * draws_per_patrol).sum())
            self.known_until = start + amount
            damages.append((patrols, int(misses), start + amount, length, own))
        most = max((misses for _, misses, *_ in damages), default=0)
        self.calendar = calendar = calendar + crew.random(most * draws_per_patrol).tolist()
        added, ordered = 0.0, []
        for patrol, misses, time, downtime, own in damages:
            shared = sum(calendar[patrol * draws_per_patrol : (patrol + misses) * draws_per_patrol])
            shift = 2 * plan.jitter * plan.period * (shared - own)
            repaired = time + downtime + shift
            repair = Event(repaired, item.name, "repair", {"downtime": downtime + shift})
            ordered += [
                (patrol, 0, Event(time, item.name, "failure")),
                (patrol + misses, 1, repair),
            ]
            added, self.end = added + shift, max(self.end, repaired)
        self.events = [event for *_, event in sorted(ordered, key=lambda entry: entry[:2])]
        return added
