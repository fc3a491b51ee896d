"""A rare-event estimator for independent units: measure each alone, then draw the plant's states.

A run takes each unit through m cycles. Its time down over its time up estimates its odds ρ of being
down, and without bias if the first life is length-biased (Lahiri's ratio estimator). A state x of
the plant takes the share Π ρ^x / Π (1 + ρ) of the time. Above and below the line every unit enters
linearly and independently, so a run's amount and span are both unbiased.

The sum over states is sampled too, from the mixture of aims that `aims.py` plans. A state with k
units down in a stage is θ^k Π (1 + ρ) / Π (1 + θρ) times as likely under a tilt of that stage, and
its weight is one over the mean of these ratios over the mixture.
"""

import math
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import kernel, lean
from relicheck.simulate.draws import draw_many
from relicheck.simulate.experiment import Runs, check_events
from relicheck.simulate.models.redundancy.aims import Plan, rough_odds
from relicheck.simulate.models.redundancy.gauge import Gauge, Indices, build_gauge, read, show
from relicheck.simulate.models.redundancy.plant import Group, Plant
from relicheck.simulate.stationary import draw_length_biased

STATES_PER_RUN = 32
VALUES_AT_ONCE = 2**16


class Mixture(NamedTuple):
    shares: Floats
    running_shares: Floats
    # Aim a has the tilts from first_tilt[a] up to first_tilt[a + 1], each a stage and a ln θ.
    first_tilt: Indices
    stages: Indices
    tilts: Floats
    # Stage s has the units from first_unit[s] up to first_unit[s + 1].
    first_unit: Indices


def events_per_run(plant: Plant, plan: Plan) -> int:
    """Two changes for each cycle of a unit, and one for each unit in each state drawn."""
    cycles = sum(group.size * count for group, count in zip(plant.groups, plan.cycles, strict=True))
    return 2 * cycles + STATES_PER_RUN * plant.size


def sample(plant: Plant, plan: Plan, rng: np.random.Generator, runs: int, max_events: int) -> Runs:
    events = runs * events_per_run(plant, plan)
    check_events(events, max_events)
    groups = list(zip(rng.spawn(len(plant.groups)), plant.groups, plan.cycles, strict=True))
    gauge, mixture = build_gauge(plant), _mixture(plant, plan)
    # Amounts and spans share this constant factor, which only keeps them near 1.
    log_scale = sum(group.size * math.log1p(rough_odds(group)) for group in plant.groups)
    amounts, spans = np.zeros((runs, 2)), np.empty((runs, 1))
    widest = max(plant.size, *(group.size * cycles for _, group, cycles in groups))
    step = max(1, VALUES_AT_ONCE // widest)
    for done in range(0, runs, step):
        part = slice(done, done + step)
        odds = np.hstack([_measure_odds(*group, len(spans[part])) for group in groups])
        spans[part, 0] = np.exp(np.log1p(odds).sum(axis=1) - log_scale)
        _draw_states(rng, gauge, mixture, odds, amounts[part])
    return Runs(events, amounts * spans * (plant.full_output, 1), spans)


def _measure_odds(rng: np.random.Generator, group: Group, cycles: int, runs: int) -> Floats:
    """Each unit's time down over its time up, by run and unit."""
    if not (group.timing and group.size):
        return np.full((runs, group.size), group.unavailability / (1 - group.unavailability))
    (life, repair), size = group.timing, runs * group.size
    time_up = draw_length_biased(rng, life, size)
    time_up += draw_many(rng, life, (cycles - 1) * size).reshape(-1, size).sum(axis=0)
    time_down: Floats = draw_many(rng, repair, cycles * size).reshape(-1, size).sum(axis=0)
    return (time_down / time_up).reshape(runs, -1)


def _mixture(plant: Plant, plan: Plan) -> Mixture:
    return Mixture(
        shares=np.array(plan.shares, dtype=float),
        running_shares=np.cumsum(plan.shares, dtype=float),
        first_tilt=np.cumsum([0, *map(len, plan.tilts)], dtype=np.uint32),
        stages=np.array([stage for aim in plan.tilts for stage in aim], dtype=np.uint32),
        tilts=np.array([tilt for aim in plan.tilts for tilt in aim.values()], dtype=float),
        first_unit=np.cumsum([0, *(stage.size for stage in plant.stages)], dtype=np.uint32),
    )


@kernel
def _draw_states(
    rng: np.random.Generator, gauge: Gauge, mixture: Mixture, odds: Floats, amounts: Floats
) -> None:
    stages = len(gauge.sound)
    thetas, down = np.ones(stages), np.zeros(stages)
    log_norms = np.zeros(len(mixture.tilts))
    for run in range(len(odds)):
        _normalise(mixture, odds[run], log_norms)
        for _ in range(STATES_PER_RUN):
            _take_aim(mixture, rng.random(), thetas)
            for stage in range(stages):
                count = 0
                for unit in range(mixture.first_unit[stage], mixture.first_unit[stage + 1]):
                    tilted = thetas[stage] * odds[run, unit]
                    count += rng.random() * (1 + tilted) < tilted
                down[stage] = count
                show(gauge, stage, gauge.sound[stage] + count)
            loss = read(gauge)
            if loss > 0:
                weight = _weight(mixture, log_norms, down) / STATES_PER_RUN
                amounts[run, 0] += weight * loss
                amounts[run, 1] += weight


@lean
def _normalise(mixture: Mixture, odds: Floats, log_norms: Floats) -> None:
    for row in range(len(log_norms)):
        stage, theta = mixture.stages[row], math.exp(mixture.tilts[row])
        log_norms[row] = 0
        for unit in range(mixture.first_unit[stage], mixture.first_unit[stage + 1]):
            log_norms[row] += math.log((1 + theta * odds[unit]) / (1 + odds[unit]))


@lean
def _take_aim(mixture: Mixture, chance: float, thetas: Floats) -> None:
    aim = 0
    for later in range(1, len(mixture.shares)):
        aim += chance >= mixture.running_shares[later - 1]
    for stage in range(len(thetas)):
        thetas[stage] = 1
    for row in range(mixture.first_tilt[aim], mixture.first_tilt[aim + 1]):
        thetas[mixture.stages[row]] = math.exp(mixture.tilts[row])


@lean
def _weight(mixture: Mixture, log_norms: Floats, down: Floats) -> float:
    likelihood = 0.0
    for aim in range(len(mixture.shares)):
        log_ratio = 0.0
        for row in range(mixture.first_tilt[aim], mixture.first_tilt[aim + 1]):
            log_ratio += down[mixture.stages[row]] * mixture.tilts[row] - log_norms[row]
        likelihood += mixture.shares[aim] * math.exp(log_ratio)
    return 1 / likelihood
