"""What records show that have too few failures for a fit.

With r failures in a total working time T, a constant failure rate is below χ²(2r + 2) / 2T at the
chosen confidence. A Weibull law of known shape β has a constant rate in t^β, so the same holds for
it. With no failure among n units that reached an age, any law at all gives them a chance of at
least (1 - confidence)^(1/n) to reach it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from relicheck.scenarios.reading.records import Lives


class Survival(NamedTuple):
    age: float
    at_least: float


def least_scale(lives: Lives, confidence: float, shape: float = 1) -> float | None:
    """The lower bound on a Weibull scale, and with shape 1 on the mean. None if nothing worked."""
    worked = lives[(lives.low > 0) & (lives.count > 0)]
    if not worked.units:
        return None
    log_exposure = special.logsumexp(shape * np.log(worked.low), b=worked.count)
    events = special.gammaincinv(lives.failures + 1, confidence)
    return math.exp(min((log_exposure - math.log(events)) / shape, 700))


def least_survival(lives: Lives, confidence: float) -> Survival | None:
    """For records without a failure, at the greatest age that half of the units have reached."""
    worked = lives[(lives.low > 0) & (lives.count > 0)]
    if lives.failures or not worked.units:
        return None
    oldest = worked[np.argsort(-worked.low)]
    age = float(oldest.low[np.searchsorted(np.cumsum(oldest.count), oldest.units / 2)])
    return Survival(age, (1 - confidence) ** (1 / worked[worked.low >= age].units))
