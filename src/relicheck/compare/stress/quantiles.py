"""Quantiles of a sample, with distribution-free intervals from its order statistics."""

import math

import numpy as np

from relicheck.arrays import Floats
from relicheck.compare.stress.study import Row

QUANTILES = (0.05, 0.5, 0.95)


def quantile_rows(sample: Floats, alpha: float) -> list[Row]:
    """An end that so few draws cannot bound is None."""
    from scipy.stats import binom

    if not (size := len(sample)):
        return []
    ordered = [None, *np.sort(sample).tolist(), None]
    return [
        {
            "quantile": share,
            "value": ordered[math.ceil(share * size)],
            "low": ordered[int(binom.ppf(alpha / 2, size, share))],
            "high": ordered[int(binom.isf(alpha / 2, size, share)) + 1],
            "draws": size,
        }
        for share in QUANTILES
    ]
