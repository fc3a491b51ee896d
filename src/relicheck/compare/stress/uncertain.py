"""Uncertainty propagation by quasi-Monte Carlo, and variance-based sensitivity (Sobol indices).

The inputs are drawn on a scrambled Sobol sequence, in the design of Saltelli et al. (2010): two
samples A and B, and for each input a copy of A with that input taken from B. A and B give the
measures' spread and the chance of meeting a requirement, and SciPy turns all of them into Sobol
indices. The intervals treat the draws as independent, which errs on the wide side for such evenly
spread points.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from relicheck.analytic.contract import Table
from relicheck.analytic.distributions import distribution
from relicheck.arrays import Floats
from relicheck.compare.intervals import clopper_pearson
from relicheck.compare.stress import uncertain_decision
from relicheck.compare.stress.inputs import with_keys
from relicheck.compare.stress.quantiles import quantile_rows
from relicheck.compare.stress.study import INSTALLED, RECOMMENDED, Design, Row, Solved, Study
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.distributions import DistributionSpec
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.overrides import split_key
from relicheck.scenarios.roles import Role, declared
from relicheck.scenarios.uncertainty import Fitted
from relicheck.simulate.execution.runner import generator

DRAWS = 128
RESAMPLES = 200
# With fewer failures the normal distribution of a fit's parameters is only a rough guide.
MIN_FAILURES = 10


class Requirement(NamedTuple):
    measure: str
    is_upper: bool
    limit: float

    @classmethod
    def parse(cls, text: str) -> "Requirement":
        found = re.fullmatch(r"\s*(.+?)\s*([<>])=?\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*", text)
        try:
            if found:
                return cls(found[1], found[2] == "<", float(found[3]))
        except ValueError:
            pass
        raise InputError(f"--require {quote(text)} must be like unreliability<=0.1 or mttf>=5e4")


class _Factor(NamedTuple):
    """One source of uncertainty: from `width` uniform numbers to the changes that they mean."""

    name: str
    width: int
    changes: Callable[[Floats], Mapping[str, float]]


def explore(
    study: Study, scenario: Scenario, requirements: Sequence[Requirement], draws: int
) -> dict[Design, Mapping[str, Table]]:
    if draws & (draws - 1):
        raise InputError(f"--draws is {draws}, but must be a power of 2, such as 64, 128 or 256")
    kind, data = type(study.decided), study.decided.to_dict()
    factors = [_from_fit(study, fit) for fit in scenario.fitted]
    factors += [_from_distribution(kind, key, spec) for key, spec in scenario.uncertain.items()]
    rng = generator(study.settings.seed, "uncertain")
    changes = _design(factors, draws, rng)
    points = [with_keys(kind, data, change, "uncertain") for change in changes]
    solved = study.solve_all("Drawing inputs", points)
    _report_failures(study, [one["problem"] for one in solved])
    alpha = 1 - study.settings.confidence
    samples, quantiles, indices = {}, [], []
    for name in study.values:
        values = [one["measures"].get(name, [math.nan])[0] for one in solved]
        outputs = np.reshape(values, (-1, draws))
        samples[name] = outputs[:2][~np.isnan(outputs[:2])]
        quantiles += [{"measure": name} | row for row in quantile_rows(samples[name], alpha)]
        if len(factors) > 1:
            indices += _indices(name, outputs, factors, alpha, rng)
    needs = [requirement for requirement in requirements if requirement.measure in samples]
    of_installed = {
        "uncertain": quantiles,
        "requirements": [
            _probability_of(requirement, samples[requirement.measure], alpha)
            for requirement in needs
        ],
        "sobol": indices,
        "draws": [_draw_row(study, n + 1, changes[n], solved[n]) for n in range(2 * draws)],
    }
    of_recommended = uncertain_decision.explore(study, changes[: 2 * draws], alpha)
    return {INSTALLED: of_installed, RECOMMENDED: of_recommended}


def _design(
    factors: Sequence[_Factor], draws: int, rng: np.random.Generator
) -> list[dict[str, float]]:
    """The changes at each point of A, of B, and of each factor's mixture of the two."""
    from scipy.stats import qmc

    owner = np.repeat(np.arange(len(factors)), [factor.width for factor in factors])
    a, b = np.hsplit(qmc.Sobol(2 * len(owner), seed=rng).random(draws).clip(1e-12, 1 - 1e-12), 2)
    blocks = [a, b]
    if len(factors) > 1:  # one input alone explains everything, and needs no indices
        blocks += [np.where(owner == index, b, a) for index in range(len(factors))]

    def changes_at(point: Floats) -> dict[str, float]:
        changes: dict[str, float] = {}
        for index, factor in enumerate(factors):
            changes |= factor.changes(point[owner == index])
        return changes

    return [changes_at(point) for point in np.vstack(blocks)]


def _draw_row(study: Study, number: int, changes: Mapping[str, float], point: Solved) -> Row:
    values = {name: point["measures"].get(name, [None])[0] for name in study.values}
    return {"draw": number, **changes, **values, "problem": point["problem"]}


def _from_distribution(kind: type[Scenario], key: str, spec: DistributionSpec) -> _Factor:
    is_whole = Role.COUNT in declared(kind).at(*split_key(key))

    def changes(uniform: Floats) -> Mapping[str, float]:
        value = float(distribution(spec).quantile(uniform[0]))
        return {key: round(value) if is_whole else value}

    return _Factor(key, 1, changes)


def _from_fit(study: Study, fit: Fitted) -> _Factor:
    """The logarithms of fitted parameters are about normal. They are correlated, so one factor."""
    centre = np.log([getattr(fit.law, name) for name in fit.parameters])
    variances, directions = np.linalg.eigh(np.array(fit.covariance))
    root = directions * np.sqrt(variances.clip(min=0))
    if fit.failures < MIN_FAILURES:
        study.notes.append(
            f"{fit.records} holds only {fit.failures} failures, so the spread of its fit is rough."
        )

    def changes(uniform: Floats) -> Mapping[str, float]:
        values = np.exp(centre + root @ special.ndtri(uniform)).tolist()
        drawn = list(zip(fit.parameters, values, strict=True))
        return {f"{key}.{name}": value for key in fit.keys for name, value in drawn}

    return _Factor(f"{fit.keys[0]} (fitted to {fit.records})", len(centre), changes)


def _report_failures(study: Study, problems: Sequence[str | None]) -> None:
    failed = [problem for problem in problems if problem]
    if len(failed) > len(problems) / 2:
        failed_so = f"Most draws of the uncertain inputs fail, so mend their laws: {failed[0]}."
        study.notes.append(failed_so)
    elif failed:
        study.notes.append(
            f"{len(failed)} of {len(problems)} draws failed, and the figures hold only for the "
            f"others. The first: {failed[0]}."
        )


def _probability_of(requirement: Requirement, sample: Floats, alpha: float) -> Row:
    hits = float(
        np.sum(sample <= requirement.limit if requirement.is_upper else sample >= requirement.limit)
    )
    low, high = clopper_pearson(np.array([hits]), len(sample), alpha)
    sign = "<=" if requirement.is_upper else ">="
    return {
        "requirement": f"{requirement.measure} {sign} {requirement.limit:g}",
        "probability": hits / len(sample) if len(sample) else None,
        "low": float(low[0]),
        "high": float(high[0]),
        "draws": len(sample),
    }


def _indices(
    name: str, outputs: Floats, factors: Sequence[_Factor], alpha: float, rng: np.random.Generator
) -> list[Row]:
    from scipy.stats import sobol_indices

    def indices(values: Floats) -> Floats:
        given = {"f_A": values[:1], "f_B": values[1:2], "f_AB": values[2:, None]}
        found = sobol_indices(func=given, n=values.shape[1])
        return np.array([found.first_order, found.total_order])

    complete = outputs[:, np.isfinite(outputs).all(axis=0)]
    if complete.shape[1] < 8 or np.ptp(complete) == 0:
        return []
    size = 2 ** int(math.log2(complete.shape[1]))
    complete = complete[:, :size] / np.abs(complete).max()
    resampled = [indices(complete[:, rng.integers(size, size=size)]) for _ in range(RESAMPLES)]
    value, half_width = (
        indices(complete.copy()),
        -special.ndtri(alpha / 2) * np.std(resampled, axis=0),
    )
    keys = [f"{order}{end}" for end in ("", "_low", "_high") for order in ("first_order", "total")]
    numbers = np.vstack([value, value - half_width, value + half_width]).clip(0, 1).T.tolist()
    rows = [
        {"measure": name, "input": factor.name, **dict(zip(keys, row, strict=True))}
        for factor, row in zip(factors, numbers, strict=True)
    ]
    return sorted(rows, key=lambda row: -row["total"])
