"""Importance sampling of the plant's states, for rare losses among independent units.

A run takes each unit through m cycles. Its time down over its time up estimates its odds ρ of being
down, and without bias if the first life is length-biased (Lahiri's ratio estimator). A state x of
the plant takes the share Π ρ^x / Π (1 + ρ) of the time. Every unit enters the numerator and the
denominator linearly and independently, so a run estimates both without bias.

The sum over states is sampled too, from the mixture that `tilting` designs. A state with k units
down in an element is θ^k Π (1 + ρ) / Π (1 + θρ) times as likely under a tilt of that element, and
its likelihood ratio is one over the mean of these factors over the mixture.
"""

import math

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.experiment import Runs, check_events
from relicheck.simulate.models.redundancy import loss_tree
from relicheck.simulate.models.redundancy.system import Group, System
from relicheck.simulate.models.redundancy.tilting import Mixture, nominal_odds

STATES_PER_RUN = 32  # they share the cost of estimating the odds
MAX_ARRAY_SIZE = 2**16  # runs are made in parts, whose arrays fit the processor's cache


def sample(system: System, mixture: Mixture, rng: Generator, runs: int, max_events: int) -> Runs:
    """Each run's estimates of the lost output and of `degraded`, as ratios."""
    cycles = map(int, mixture.cycles)
    groups = list(zip(rng.spawn(len(system.groups)), system.groups, cycles, strict=True))
    sizes = [group.size * count for _, group, count in groups]
    # Two events for each cycle of a unit, and one for each unit in each state drawn.
    events, tree = runs * (2 * sum(sizes) + STATES_PER_RUN * system.size), loss_tree.build(system)
    check_events(events, max_events)
    # Numerators and denominators share this constant factor, which only keeps them near 1.
    log_scale = sum(group.size * math.log1p(nominal_odds(group)) for group in system.groups)
    scores, denominators = np.zeros((runs, 2)), np.empty((runs, 1))
    step = max(1, MAX_ARRAY_SIZE // max(system.size, *sizes))
    for done in range(0, runs, step):
        part = slice(done, done + step)
        odds = np.hstack([_estimate_odds(*group, len(denominators[part])) for group in groups])
        denominators[part, 0] = np.exp(np.log1p(odds).sum(axis=1) - log_scale)
        _draw_states(rng, tree, mixture, odds, scores[part])
    return Runs(events, scores * denominators * (system.full_output, 1), denominators)


def _estimate_odds(rng: Generator, group: Group, cycles: int, runs: int) -> Floats:
    """Each unit's time down over its time up, by run and unit."""
    if not (group.timing and group.size):
        return np.full((runs, group.size), group.unavailability / (1 - group.unavailability))
    (life, repair), size = group.timing, runs * group.size
    time_up = life.draw_length_biased(rng, size)
    time_up += life.draw_many(rng, (cycles - 1) * size).reshape(-1, size).sum(axis=0)
    time_down: Floats = repair.draw_many(rng, cycles * size).reshape(-1, size).sum(axis=0)
    return (time_down / time_up).reshape(runs, -1)


@kernel
def _draw_states(
    rng: Generator, tree: loss_tree.LossTree, mixture: Mixture, odds: Floats, scores: Floats
) -> None:
    """Add each run's weighted mean loss and `degraded`, over states drawn from the mixture."""
    elements = len(tree.first_level)
    thetas, down = np.ones(elements), np.zeros(elements)
    log_norms = np.zeros(len(mixture.tilts))
    for run in range(len(odds)):
        _normalise(mixture, odds[run], log_norms)
        for _ in range(STATES_PER_RUN):
            _choose_component(mixture, rng.random(), thetas)
            for element in range(elements):
                count = 0
                for unit in range(mixture.first_unit[element], mixture.first_unit[element + 1]):
                    tilted = thetas[element] * odds[run, unit]
                    count += rng.random() * (1 + tilted) < tilted
                down[element] = count
                loss_tree.set_level(tree, element, tree.first_level[element] + count)
            loss = loss_tree.total_loss(tree)
            if loss > 0:
                weight = _likelihood_ratio(mixture, log_norms, down) / STATES_PER_RUN
                scores[run, 0] += weight * loss
                scores[run, 1] += weight


@inline_jit
def _normalise(mixture: Mixture, odds: Floats, log_norms: Floats) -> None:
    """For each tilt, the logarithm of its normalising constant Π (1 + θρ) / (1 + ρ)."""
    for row in range(len(log_norms)):
        element, theta = mixture.elements[row], math.exp(mixture.tilts[row])
        log_norms[row] = 0
        for unit in range(mixture.first_unit[element], mixture.first_unit[element + 1]):
            log_norms[row] += math.log((1 + theta * odds[unit]) / (1 + odds[unit]))


@inline_jit
def _choose_component(mixture: Mixture, uniform: float, thetas: Floats) -> None:
    """Fill in each element's θ, under the component that this uniform variate selects."""
    component = 0
    for later in range(1, len(mixture.shares)):
        component += uniform >= mixture.cumulative[later - 1]
    for element in range(len(thetas)):
        thetas[element] = 1
    for row in range(mixture.first_tilt[component], mixture.first_tilt[component + 1]):
        thetas[mixture.elements[row]] = math.exp(mixture.tilts[row])


@inline_jit
def _likelihood_ratio(mixture: Mixture, log_norms: Floats, down: Floats) -> float:
    density = 0.0
    for component in range(len(mixture.shares)):
        log_ratio = 0.0
        for row in range(mixture.first_tilt[component], mixture.first_tilt[component + 1]):
            log_ratio += down[mixture.elements[row]] * mixture.tilts[row] - log_norms[row]
        density += mixture.shares[component] * math.exp(log_ratio)
    return 1 / density
