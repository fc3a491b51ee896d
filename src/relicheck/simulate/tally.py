"""Running moments for ratio estimators: any number of runs in constant memory, and mergeable.

For each measure, with numerators y and denominators x, a tally keeps Σy, Σx and the sums of u^p v^q
up to p + q = 4, where u = y - r x is the residual of the ratio r = Σy / Σx, and v = x - mean(x).
Residuals lose no digits where y is nearly proportional to x, as raw powers would. They are held as
the tensor Σ w⊗w⊗w⊗w of w = (1, u, v), because two tallies then merge by one linear map of w each.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.experiment import Experiment, Hits, Runs

# For each entry of the tensor, how many of its four factors are u, and how many are v.
_INDICES = np.array(list(itertools.product(range(3), repeat=4))).reshape(3, 3, 3, 3, 4)
_U_POWER, _V_POWER = (_INDICES == 1).sum(axis=-1), (_INDICES == 2).sum(axis=-1)


@dataclass(frozen=True)
class Tally:
    """One row for each of an experiment's measures, then one for each of its totals."""

    runs: int
    events: int
    numerator: Floats
    denominator: Floats
    moments: Floats

    @property
    def ratio(self) -> Floats:
        return _ratio(self.numerator, self.denominator)

    def moment(self, u_power: int, v_power: int = 0) -> Floats:
        """The mean over the runs of u ** u_power × v ** v_power."""
        first, second, third, fourth = ([1] * u_power + [2] * v_power + [0] * 4)[:4]
        return self.moments[:, first, second, third, fourth] / self.runs

    @np.errstate(all="ignore")
    def __add__(self, other: "Tally") -> "Tally":
        runs, numerator = self.runs + other.runs, self.numerator + other.numerator
        denominator = self.denominator + other.denominator
        about = _ratio(numerator, denominator), denominator / runs
        moments = self._moments_about(*about) + other._moments_about(*about)
        return Tally(runs, self.events + other.events, numerator, denominator, moments)

    def _moments_about(self, ratio: Floats, mean_x: Floats) -> Floats:
        """The tensor with its residuals taken about another ratio and mean denominator."""
        shift, own_mean_x = self.ratio - ratio, self.denominator / self.runs
        change = np.tile(np.eye(3), (len(ratio), 1, 1))
        change[:, 1, 0], change[:, 1, 2] = shift * own_mean_x, shift
        change[:, 2, 0] = own_mean_x - mean_x
        moments = self.moments
        for _ in range(4):
            moments = np.einsum("mai,mijkl->mjkla", change, moments)
        return moments


@np.errstate(all="ignore")
def reduce(experiment: Experiment, batch: Runs | Hits, runs: int) -> Tally:
    """The tally of one batch. Values that are not finite pass through, to give no interval."""
    if isinstance(batch, Hits):
        numerator, denominator = batch.counts.astype(float), np.full(len(batch.counts), float(runs))
        share, misses = numerator / runs, runs - numerator
        sums = np.zeros((len(numerator), 5, 5))
        for power in range(5):
            sums[:, power, 0] = numerator * (1 - share) ** power + misses * (-share) ** power
    else:
        numerator, denominator, sums = _power_sums(experiment, batch, runs)
    return Tally(runs, int(batch.events), numerator, denominator, sums[:, _U_POWER, _V_POWER])


def total_weights(experiment: Experiment) -> Floats:
    """The weight of each measure (columns) in each total (rows)."""
    rows = [
        [total.parts.get(m.name, 0) for m in experiment.measures] for total in experiment.totals
    ]
    return np.array(rows, dtype=float).reshape(len(rows), len(experiment.measures))


def _power_sums(experiment: Experiment, batch: Runs, runs: int) -> tuple[Floats, Floats, Floats]:
    """Σy, Σx, and Σ u^p v^q by row, p and q."""
    y = np.ascontiguousarray(batch.numerators.reshape(runs, -1).T, dtype=float)
    x = (
        np.ones((len(y), 1))
        if batch.denominators is None
        else np.broadcast_to(batch.denominators, y.T.shape).T
    )
    numerator, mean_x = y.sum(axis=1), x.mean(axis=1)
    denominator = mean_x * runs
    u = y - _ratio(numerator, denominator)[:, None] * x
    v = x - mean_x[:, None]
    if experiment.totals:
        # A total's residual is the delta method's: its parts' residuals over their mean x.
        # They are taken about this batch's own ratios, which costs one degree of freedom.
        weights = _ratio(total_weights(experiment), mean_x) * math.sqrt(runs / max(runs - 1, 1))
        count = len(weights)
        u = np.vstack([u, np.einsum("tm,mr->tr", weights, u)])
        v = np.vstack([v, np.zeros((count, v.shape[1]))])
        numerator, denominator = (
            np.append(numerator, np.zeros(count)),
            np.append(denominator, np.full(count, runs)),
        )
    sums = np.zeros((len(u), 5, 5))
    v_power = np.ones_like(u)
    for q in range(5 if v.any() else 1):
        term = v_power = v_power * v if q else v_power
        for p in range(5 - q):
            term = term * u if p else term
            sums[:, p, q] = term.sum(axis=1)
    return numerator, denominator, sums


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator > 0, denominator, np.inf)
