"""The fit behind a scenario's distribution that names failure records in place of parameters."""

from pathlib import Path

import numpy as np

from relicheck.fitting.selection import CONFIDENCE, FEW_FAILURES, ModelSelection, only_n_failures
from relicheck.scenarios.command_context import remark
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.reading import records
from relicheck.scenarios.reading.references import LawSource
from relicheck.scenarios.reading.sources import Origin, time_unit
from relicheck.scenarios.uncertainty import Fitted
from relicheck.scenarios.words import folded


def fit_for_scenario(source: LawSource, path: Path, label: str | None) -> Fitted:
    """The best distribution for the records at `path`. `label` is the scenario's unit of time."""
    origin = Origin(str(path), "scenario")
    unit = time_unit(label or "")
    if unit and source.time_unit not in (None, unit):
        raise InputError(
            f"time_unit is {quote(source.time_unit)}, but the scenario's is {quote(label)}"
        )
    found = records.read(path, origin, source, unit)
    if found.dated and not (unit or source.time_unit):
        option = origin.option("time_unit", "h", "d")
        raise InputError(f"{origin} has dates, so say what the scenario counts time in: {option}")
    if label and "time" in source.columns and found.time_unit is None:
        remark(f"{origin}: took the ages under {quote(source.columns['time'])} to be in {label}.")
    lives = found.lives
    if source.group is not None:
        chosen = [name for name in found.groups if folded(name) == folded(source.group)]
        if not chosen:
            hint = suggest(source.group, found.groups)
            raise InputError(f"{origin}: there is no group {quote(source.group)}: {hint}")
        lives = found.groups[chosen[0]]
    candidates, _, notes = ModelSelection(source.dist, source.held, CONFIDENCE, origin).fit(lives)
    if not candidates:
        raise InputError(f"{origin}: no law can be fitted. {' '.join(notes)}")
    if lives.failures < FEW_FAILURES:
        remark(f"{origin}: the law is a rough one, from {only_n_failures(lives.failures)}.")
    best = candidates[0]
    return Fitted(
        records=source.records,
        keys=(),
        law=best.law,
        units=lives.units,
        failures=lives.failures,
        oldest=float(np.where(lives.high < np.inf, lives.high, lives.low).max()),
        parameters=tuple(best.parameters),
        covariance=best.covariance,
    )
