"""Where the rare-event estimator aims. The laws' means steer it, but cannot bias its answer.

An aim is a way for the plant to lose output: enough units of one stage down for its loss to rise,
or a measured state. It multiplies the odds of those stages' units by θ, so that about enough are
down. Chernoff's bound C on its probability is the largest weight that it can give such a state.

Aims are taken in proportion to C times what they lose. No rule of combination loses more than the
sum over the aims that a state meets, so no weighted loss is above a fixed multiple of Σ C × loss.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from relicheck.simulate.models.redundancy.plant import Group, Plant
from relicheck.simulate.moments import mean, spread

# The share of the states that is drawn without any aim.
UNAIMED = 0.05
# Aims with a smaller share are not worth their cost.
NEGLIGIBLE = 1e-9
# The variance of the logarithm of a product of measured odds is kept below this.
ODDS_VARIANCE = 1 / 8

# A stage's makes that can fail: how many units there are of each, and the logarithm of their odds.
Makes = Sequence[tuple[int, float]]


class Aim(NamedTuple):
    # ln θ, by stage.
    tilts: Mapping[int, float]
    bound: float
    # What it adds to the share of the output that is lost, and to `degraded`.
    stakes: tuple[float, float]
    # The sum of the squared chances that its tilted units are down.
    leverage: float


@dataclass(frozen=True)
class Plan:
    # The aims' tilts and shares, the first being no aim at all.
    tilts: tuple[Mapping[int, float], ...]
    shares: tuple[float, ...]
    # The most that one weighted state gives, for each of the stakes.
    heaviest: tuple[float, float]
    # By group: the cycles over which each unit's odds are measured in one run.
    cycles: tuple[int, ...]


def rough_odds(group: Group) -> float:
    if group.timing:
        return mean(group.timing.repair) / mean(group.timing.life)
    return group.unavailability / (1 - group.unavailability)


def plan_aims(plant: Plant) -> Plan | None:
    """None if the plant can never lose output."""
    aims = [aim for aim in _aims(plant) if aim.bound * aim.stakes[0] > 0]
    if not aims:
        return None
    worth = np.array([aim.stakes for aim in aims]) * [[aim.bound] for aim in aims]
    totals = worth.sum(axis=0)
    shares = (1 - UNAIMED) * (worth / totals).mean(axis=1)
    kept = [(aim, share) for aim, share in zip(aims, shares, strict=True) if share > NEGLIGIBLE]
    aimed = [(aim.tilts, float(share)) for aim, share in kept if aim.tilts]
    heaviest_loss, heaviest_degraded = (2 * totals / (1 - UNAIMED)).tolist()
    return Plan(
        tilts=({}, *(tilts for tilts, _ in aimed)),
        shares=(1 - sum(share for _, share in aimed), *(share for _, share in aimed)),
        heaviest=(heaviest_loss, heaviest_degraded),
        cycles=_cycles(plant, max(aim.leverage for aim, _ in kept)),
    )


def _aims(plant: Plant) -> Iterator[Aim]:
    makes: list[list[tuple[int, float]]] = [[] for _ in plant.stages]
    for group in plant.groups:
        if group.size and (odds := rough_odds(group)):
            makes[group.stage].append((group.size, math.log(odds)))
    for index, stage in enumerate(plant.stages):
        for down, (before, loss) in enumerate(itertools.pairwise((0, *stage.losses))):
            if loss > before:
                yield (aim := _aim({index: down}, makes, (loss - before, before == 0)))
                if aim.bound == 0:
                    break
    for stages, loss in plant.measured.items():
        needs = {index: plant.stages[index].down_at for index in sorted(stages)}
        yield _aim(needs, makes, (loss, 1))


def _aim(needs: Mapping[int, int], makes: Sequence[Makes], stakes: tuple[float, float]) -> Aim:
    """The aim at having at least so many units down in each of these stages."""
    tilts, log_bound, leverage = {}, 0.0, 0.0
    for stage, down in needs.items():
        if down > sum(size for size, _ in makes[stage]):
            log_bound = -math.inf
        elif tilt := _tilt(makes[stage], down):
            tilts[stage] = tilt
            log_bound -= down * tilt
            for size, log_odds in makes[stage]:
                log_bound += size * (np.logaddexp(0, log_odds + tilt) - np.logaddexp(0, log_odds))
                leverage += size * special.expit(log_odds + tilt) ** 2
    return Aim(tilts, math.exp(log_bound), stakes, leverage)


def _tilt(makes: Makes, down: int) -> float:
    """The ln θ that puts a little less than `down` units down on average, since that may be all."""

    def excess(tilt: float) -> float:
        expected = sum(size * special.expit(log_odds + tilt) for size, log_odds in makes)
        return float(expected) - (down - 0.25)

    if excess(0) >= 0:
        return 0
    enough = math.log(8 * down) - min(log_odds for _, log_odds in makes)
    return float(optimize.brentq(excess, 0, enough))


def _cycles(plant: Plant, leverage: float) -> tuple[int, ...]:
    """Enough cycles to keep the product of many measured odds from growing a heavy tail.

    A unit that is down with chance p adds p² × its laws' spreads / cycles to the log's variance.
    """
    untilted = sum(group.size * (1 - 1 / (1 + rough_odds(group))) ** 2 for group in plant.groups)
    factors = max(2, leverage + untilted)
    return tuple(
        math.ceil(factors * max(1, sum(map(spread, group.timing))) / ODDS_VARIANCE)
        if group.timing and group.size
        else 0
        for group in plant.groups
    )
