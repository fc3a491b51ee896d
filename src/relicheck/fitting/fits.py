"""From a file or table of failure records to the distributions fitted to them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field

from relicheck._version import __version__
from relicheck.fitting.maximum_likelihood import Candidate
from relicheck.fitting.selection import CONFIDENCE, ModelSelection
from relicheck.fitting.serialization import candidate_to_json, lives_to_json
from relicheck.result_format import FORMAT, strict_json
from relicheck.scenarios.distributions import DistributionSpec, Family
from relicheck.scenarios.reading import records
from relicheck.scenarios.reading.records import Lives
from relicheck.scenarios.reading.sources import Caller, Origin, RecordReading
from relicheck.scenarios.spec import Number, Positive, Problem

if TYPE_CHECKING:
    import pandas as pd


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
    """The `candidates` for one set of lives, the best first. With `by`, only `groups` have any.

    `bounds` are one-sided confidence bounds, where the failures are too few to choose a family.
    """

    lives: Lives
    candidates: tuple[Candidate, ...] = ()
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
        """The best distribution, as a scenario takes it; None if the records support none."""
        return self.candidates[0].law if self.candidates else None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. An end of an interval is None where the records set no bound."""
        if self.saved:
            return dict(strict_json(self.saved))
        groups = {name: _group_to_json(group) for name, group in self.groups.items()}
        data = {"format": FORMAT, "version": __version__, "records": self.records}
        data |= {"time_unit": self.time_unit} if self.time_unit else {}
        data |= {"groups": groups} if groups else _group_to_json(self)
        return dict(strict_json(data | {"settings": self.settings}))


def _group_to_json(fits: Fits) -> dict[str, Any]:
    candidates = [candidate_to_json(candidate) for candidate in fits.candidates]
    return {
        "units": fits.lives.units,
        "failures": fits.lives.failures,
        "law": candidates[0]["law"] if candidates else None,
        "candidates": candidates,
        **({"bounds": fits.bounds} if fits.bounds else {}),
        "notes": fits.notes,
        "lives": lives_to_json(fits.lives),
    }


def fit(source: "Path | pd.DataFrame", settings: FitSettings, caller: Caller) -> Fits:
    """Read the records, and fit them together or by group. `caller` words the error messages."""
    origin = Origin(str(source) if isinstance(source, Path) else "records", caller)
    found = records.read(source, origin, settings)
    held = {} if settings.shape is None else {"shape": settings.shape}
    selection = ModelSelection(settings.dist, held, settings.confidence, origin)
    options = settings.model_dump(exclude_defaults=True) | {"confidence": settings.confidence}
    make = partial(Fits, records=origin.name, time_unit=found.time_unit, settings=options)
    groups = {name: make(lives, *selection.fit(lives)) for name, lives in found.groups.items()}
    if groups:
        return make(found.lives, groups=groups)
    return make(found.lives, *selection.fit(found.lives))
