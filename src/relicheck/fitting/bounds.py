"""One-sided confidence bounds, for records with too few failures for a fit.

The chi-squared bound: with r failures in a total time on test T, a constant failure rate is below
χ²(2r + 2) / 2T at the chosen confidence. A Weibull distribution of known shape β has a constant
rate in t^β, so the same holds for it, which is known as Weibayes.

The success-run bound: if none of n units failed before an age, the reliability at that age is at
least (1 - confidence)^(1/n), whatever the distribution.
"""

import math

import numpy as np
from scipy import special

from relicheck.scenarios.reading.records import Lives


def scale_lower_bound(lives: Lives, confidence: float, shape: float = 1) -> float | None:
    """The lower bound on a Weibull scale, and with shape 1 on the mean. None if nothing worked."""
    worked = lives[(lives.low > 0) & (lives.count > 0)]
    if not worked.units:
        return None
    log_exposure = special.logsumexp(shape * np.log(worked.low), b=worked.count)
    events = special.gammaincinv(lives.failures + 1, confidence)
    return math.exp(min((log_exposure - math.log(events)) / shape, 700))


def reliability_lower_bound(lives: Lives, confidence: float) -> tuple[float, float] | None:
    """The greatest age that half of the units have reached, and the success-run bound there.

    None unless the records are without a failure.
    """
    worked = lives[(lives.low > 0) & (lives.count > 0)]
    if lives.failures or not worked.units:
        return None
    oldest = worked[np.argsort(-worked.low)]
    age = float(oldest.low[np.searchsorted(np.cumsum(oldest.count), oldest.units / 2)])
    return age, (1 - confidence) ** (1 / worked[worked.low >= age].units)
