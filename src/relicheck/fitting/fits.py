"""Joins failure records and their fits: which laws they can support, and which is the best."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, TypeAdapter

from relicheck._version import __version__
from relicheck.fitting import bounds
from relicheck.fitting.estimation import Candidate, Parameter, estimate
from relicheck.fitting.likelihood import Sample
from relicheck.result_format import FORMAT, strict_json
from relicheck.scenarios.command_context import remark
from relicheck.scenarios.distributions import PARAMETERS, DistributionSpec, Family
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.reading import records
from relicheck.scenarios.reading.records import Lives
from relicheck.scenarios.reading.references import LawSource
from relicheck.scenarios.reading.sources import Caller, Origin, RecordReading, time_unit
from relicheck.scenarios.spec import Number, Positive, Problem
from relicheck.scenarios.uncertainty import Fitted
from relicheck.scenarios.words import folded

if TYPE_CHECKING:
    import pandas as pd

CONFIDENCE = 0.95
# The failures that it takes to fit a shape that is asked for, and to choose a law unasked.
LEAST_FOR_SHAPE, LEAST_FOR_CHOICE = 2, 3
# Below this many failures, profile intervals cover noticeably less than they claim.
FEW_FAILURES = 10
# Laws whose AIC differ by less are about equally well supported (Burnham and Anderson).
CLOSE_AIC = 2
# More distinct lives than this are saved with their ages rounded to so many digits.
MAX_SAVED_LIVES = 10_000
SAVED_DIGITS = 3


class FitSettings(RecordReading):
    dist: Family | None = None
    shape: Positive | None = None
    confidence: Annotated[Number, Field(ge=0.5, le=0.999999)] = Field(
        default=CONFIDENCE, description="0.95 is 95%"
    )

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        data = super()._tidy(data)
        return {"dist": "weibull"} | data if "shape" in data else data

    def _problems(self) -> Iterator[Problem]:
        yield from super()._problems()
        if self.shape is not None and self.dist not in ("weibull", "gamma"):
            yield Problem(("shape",), 'is given, so dist must be "weibull" or "gamma"')


@dataclass(frozen=True, repr=False)
class Fits:
    """The laws for one set of lives, the best first. With `by`, only its `groups` have any."""

    lives: Lives
    candidates: tuple[Candidate, ...] = ()
    # One-sided bounds, where the failures are too few to choose a law.
    bounds: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    groups: Mapping[str, Self] = field(default_factory=dict)
    records: str = ""
    time_unit: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    # The JSON object that it was reopened from, if it was.
    saved: Mapping[str, Any] | None = field(default=None, kw_only=True, compare=False)

    @property
    def law(self) -> DistributionSpec | None:
        """The best law, as a scenario takes it; None if the records support none."""
        return self.candidates[0].law if self.candidates else None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. An end of an interval is None where the records set no bound."""
        if self.saved:
            return dict(strict_json(self.saved))
        groups = {name: group._own() for name, group in self.groups.items()}
        data = {"format": FORMAT, "version": __version__, "records": self.records}
        data |= {"time_unit": self.time_unit} if self.time_unit else {}
        data |= {"groups": groups} if groups else self._own()
        return dict(strict_json(data | {"settings": self.settings}))

    def _own(self) -> dict[str, Any]:
        candidates = [
            {
                "law": found.law.model_dump(exclude_none=True),
                "log_likelihood": found.log_likelihood,
                "aic": found.aic,
                "parameters": {name: value._asdict() for name, value in found.parameters.items()},
                "covariance": found.covariance,
            }
            for found in self.candidates
        ]
        return {
            "units": self.lives.units,
            "failures": self.lives.failures,
            "law": candidates[0]["law"] if candidates else None,
            "candidates": candidates,
            **({"bounds": self.bounds} if self.bounds else {}),
            "notes": self.notes,
            "lives": _lives_as_json(self.lives),
        }


def candidate_from(data: Mapping[str, Any]) -> Candidate:
    """A candidate from its saved form."""
    return Candidate(
        TypeAdapter(DistributionSpec).validate_python(data["law"]),
        data["log_likelihood"],
        {name: Parameter(**one) for name, one in data["parameters"].items()},
        tuple(tuple(math.nan if x is None else x for x in row) for row in data["covariance"]),
    )


def lives_from(groups: Sequence[Mapping[str, Any]]) -> Lives:
    """The lives of saved fits together. Release 0.1.0 saved only how many there were."""
    rows: list[tuple[float, float, float]] = []
    for group in groups:
        if lives := group.get("lives"):
            high = [math.inf if age is None else age for age in lives["high"]]
            rows += zip(lives["low"], high, lives["count"], strict=True)
        else:
            failed, working = group["failures"], group["units"] - group["failures"]
            rows += [(math.nan, math.nan, failed), (math.nan, math.inf, working)]
    return Lives(*np.array(rows, dtype=float).reshape(-1, 3).T)


def _lives_as_json(lives: Lives) -> dict[str, Any]:
    """Like lives are counted together. If they are very many, it is only for plots, so rounded."""
    ages = np.column_stack([lives.low, lives.high])
    rounded = len(np.unique(ages, axis=0)) > MAX_SAVED_LIVES
    if rounded:
        oldest = ages[np.isfinite(ages)].max()
        with np.errstate(all="ignore"):
            step = 10 ** (np.floor(np.log10(ages)) - SAVED_DIGITS + 1)
            near = np.minimum(np.round(ages / step) * step, oldest)
        # An interval that rounding would close stays as it is.
        stays = (ages[:, :1] < ages[:, 1:]) & (near[:, :1] == near[:, 1:])
        ages = np.where(np.isnan(near) | stays | (ages == oldest), ages, near)
    distinct, index = np.unique(ages, axis=0, return_inverse=True)
    count = np.bincount(index.ravel(), lives.count, len(distinct))
    return {"low": distinct[:, 0], "high": distinct[:, 1], "count": count, "rounded": rounded}


def fit(source: "Path | pd.DataFrame", settings: FitSettings, caller: Caller) -> Fits:
    origin = Origin(str(source) if isinstance(source, Path) else "records", caller)
    found = records.read(source, origin, settings)
    held = {} if settings.shape is None else {"shape": settings.shape}
    question = _Question(settings.dist, held, settings.confidence, origin)
    about: dict[str, Any] = {
        "records": origin.name,
        "time_unit": found.time_unit,
        "settings": settings.model_dump(exclude_defaults=True)
        | {"confidence": settings.confidence},
    }
    if not found.groups:
        return Fits(found.lives, *question.answer(found.lives), **about)
    groups = {n: Fits(lives, *question.answer(lives), **about) for n, lives in found.groups.items()}
    return Fits(found.lives, groups=groups, **about)


def fit_law(source: LawSource, path: Path, label: str | None) -> Fitted:
    """The law that a scenario asks for. `label` is the scenario's unit of time."""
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
        chosen = [
            part for name, part in found.groups.items() if folded(name) == folded(source.group)
        ]
        if not chosen:
            hint = suggest(source.group, found.groups)
            raise InputError(f"{origin}: there is no group {quote(source.group)}: {hint}")
        lives = chosen[0]
    candidates, _, notes = _Question(source.dist, source.held, CONFIDENCE, origin).answer(lives)
    if not candidates:
        raise InputError(f"{origin}: no law can be fitted. {' '.join(notes)}")
    if lives.failures < FEW_FAILURES:
        remark(f"{origin}: the law is a rough one, from {_failures(lives.failures)}.")
    best = candidates[0]
    return Fitted(
        records=source.records,
        keys=(),
        law=best.law,
        units=lives.units,
        failures=lives.failures,
        parameters=tuple(best.parameters),
        covariance=best.covariance,
    )


@dataclass(frozen=True)
class _Question:
    dist: Family | None
    held: Mapping[str, float]
    confidence: float
    origin: Origin

    def answer(
        self, lives: Lives
    ) -> tuple[tuple[Candidate, ...], dict[str, float], tuple[str, ...]]:
        lives = lives[lives.count > 0]
        families: list[Family] = [self.dist] if self.dist else [*PARAMETERS]
        notes = []
        if not lives.failures:
            families, notes = (
                [],
                ["Nothing has failed, so the records set no upper bound on the life."],
            )
        elif not lives.low.any():
            families, notes = (
                [],
                ["No unit was ever seen working, so the records set no lower bound on the life."],
            )
        elif self.dist != "exponential" and not self.held and (why := self._no_shape(lives)):
            families, notes = [] if self.dist else ["exponential"], [why]
        candidates = []
        sample = Sample.of(lives) if families else None
        for family in families:
            if sample and (found := estimate(family, sample, self.confidence, self.held)):
                candidates.append(found)
            else:
                notes.append(f"No {family} law fits best: the likelihood has no peak.")
        candidates.sort(key=lambda found: found.aic)
        limits = self._bounds(lives) if lives.failures < LEAST_FOR_CHOICE or not candidates else {}
        notes += [*self._bound_notes(limits), *_cautions(candidates, lives)]
        return tuple(candidates), limits, tuple(notes)

    def _no_shape(self, lives: Lives) -> str | None:
        """Why the records say nothing about a shape, if so."""
        if lives.failures < (LEAST_FOR_SHAPE if self.dist else LEAST_FOR_CHOICE):
            cause = f"With {_failures(lives.failures)}"
        elif lives.low.max() <= lives.high.min():
            cause = "Every unit may have the very same life, so"
        else:
            return None
        known = self.origin.option("shape", "2").replace('"', "")
        return (
            f"{cause} the records cannot show whether the failure rate changes with age. If like "
            f"equipment has told you the shape of a Weibull law, give it as in {known}."
        )

    def _bounds(self, lives: Lives) -> dict[str, float]:
        shape = self.held.get("shape") if self.dist == "weibull" else None
        scale = bounds.least_scale(lives, self.confidence, shape or 1)
        found = {"scale_at_least" if shape else "mean_at_least": scale} if scale else {}
        if survival := bounds.least_survival(lives, self.confidence):
            found |= {"age": survival.age, "survival_at_least": survival.at_least}
        return found

    def _bound_notes(self, found: Mapping[str, float]) -> Iterator[str]:
        sure = f"with {100 * self.confidence:g}% confidence"
        if mean := found.get("mean_at_least"):
            yield f"If the failure rate is constant, the mean life is at least {mean:.6g}, {sure}."
        if scale := found.get("scale_at_least"):
            yield f"With that shape, the scale is at least {scale:.6g}, {sure}."
        if age := found.get("age"):
            yield (
                f"Whatever the law, at least {100 * found['survival_at_least']:.6g}% of units "
                f"reach the age {age:.6g}, {sure}. Nothing can be said of ages not yet seen."
            )


def _cautions(candidates: list[Candidate], lives: Lives) -> Iterator[str]:
    if not candidates:
        return
    best, *others = candidates
    if close := [found.law.dist for found in others if found.aic - best.aic < CLOSE_AIC]:
        yield (
            f"The records cannot tell {best.law.dist} from {' or '.join(close)} (AIC within "
            f"{CLOSE_AIC}), and these differ most in their tails."
        )
    if lives.failures < FEW_FAILURES:
        yield f"With {_failures(lives.failures)}, the intervals may be somewhat too narrow."
    if lives.failures < lives.units / 10:
        yield "Fewer than a tenth of the units have failed, so the mean life is an extrapolation."


def _failures(count: int) -> str:
    return "only one failure" if count == 1 else f"only {count} failures"
