"""The JSON form of candidates and of lives, in both directions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from relicheck.fitting.maximum_likelihood import Candidate, Parameter
from relicheck.scenarios.distributions import DistributionSpec
from relicheck.scenarios.reading.records import Lives

MAX_SAVED_LIVES = 10_000  # more distinct lives would swell the file, so their ages are rounded
SAVED_DIGITS = 3  # they serve only the probability plot, where a fourth digit cannot be seen


def candidate_to_json(candidate: Candidate) -> dict[str, Any]:
    return {
        "law": candidate.law.model_dump(exclude_none=True),
        "log_likelihood": candidate.log_likelihood,
        "aic": candidate.aic,
        "parameters": {name: value._asdict() for name, value in candidate.parameters.items()},
        "covariance": candidate.covariance,
    }


def candidate_from_json(data: Mapping[str, Any]) -> Candidate:
    return Candidate(
        TypeAdapter(DistributionSpec).validate_python(data["law"]),
        data["log_likelihood"],
        {name: Parameter(**one) for name, one in data["parameters"].items()},
        tuple(tuple(math.nan if x is None else x for x in row) for row in data["covariance"]),
    )


def lives_from_json(groups: Sequence[Mapping[str, Any]]) -> Lives:
    """The lives of saved fits together. Release 0.1.0 saved only how many there were."""
    rows: list[tuple[float, float, float]] = []
    for group in groups:
        if lives := group.get("lives"):
            high = [math.inf if age is None else age for age in lives["high"]]
            rows += zip(lives["low"], high, lives["count"], strict=True)
        else:
            failed, suspended = group["failures"], group["units"] - group["failures"]
            rows += [(math.nan, math.nan, failed), (math.nan, math.inf, suspended)]
    return Lives(*np.array(rows, dtype=float).reshape(-1, 3).T)


def lives_to_json(lives: Lives) -> dict[str, Any]:
    """Each distinct life with its count. The ages are rounded if the lives are very many."""
    ages = np.column_stack([lives.low, lives.high])
    rounded = len(np.unique(ages, axis=0)) > MAX_SAVED_LIVES
    if rounded:
        oldest = ages[np.isfinite(ages)].max()
        with np.errstate(all="ignore"):
            step = 10 ** (np.floor(np.log10(ages)) - SAVED_DIGITS + 1)
            nearest = np.minimum(np.round(ages / step) * step, oldest)
        # An interval that rounding would close stays as it is.
        stays = (ages[:, :1] < ages[:, 1:]) & (nearest[:, :1] == nearest[:, 1:])
        ages = np.where(np.isnan(nearest) | stays | (ages == oldest), ages, nearest)
    distinct, index = np.unique(ages, axis=0, return_inverse=True)
    count = np.bincount(index.ravel(), lives.count, len(distinct))
    return {"low": distinct[:, 0], "high": distinct[:, 1], "count": count, "rounded": rounded}
