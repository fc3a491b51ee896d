"""The options of a study, validated like a scenario and saved with its result."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict

from pydantic import Field

from relicheck.analytic.contract import Method
from relicheck.compare.verdict import Band
from relicheck.scenarios.spec import Count, Name, NonNegative, Number, Spec, Whole, parse
from relicheck.simulate.execution.checkpoint import Checkpoint
from relicheck.simulate.execution.runner import Runner

EngineChoice = Literal["both", "simpy", "compiled"]
EstimatorChoice = Literal["auto", "plain", "rare"]
# These say where the work is done and never change a digit, so a result does not record them.
_PLACEMENT = {"workers", "scheduler", "checkpoint"}


class SamplingOptions(TypedDict, total=False):
    """The keyword arguments of every call that simulates."""

    seed: int
    runs: int | None
    tolerance: float
    absolute_tolerance: float
    confidence: float
    max_events: int | None
    workers: int
    scheduler: str | None
    checkpoint: str | os.PathLike[str] | None


class OwnModelOptions(SamplingOptions, total=False):
    """The keyword arguments of `verify_model`."""

    upper_bound: float | Mapping[str, float] | None


class Options(SamplingOptions, total=False):
    """The keyword arguments of the calls that simulate a scenario."""

    measures: str | Iterable[str] | None
    engine: EngineChoice
    estimator: EstimatorChoice


class Settings(Spec):
    method: Method = "precise"
    measures: tuple[Name, ...] | None = None
    claims: dict[Name, Number] | None = None
    upper_bound: dict[Name, NonNegative] | None = Field(
        default=None, description="100 for a percentage, or 0 for a value that is no share"
    )
    engine: EngineChoice = "both"
    estimator: EstimatorChoice = "auto"
    # None stands for True, so that only a verification without a replay records it.
    replay: bool | None = None
    seed: Whole = 0
    runs: Count | None = None
    tolerance: Annotated[NonNegative, Field(lt=1)] = Field(default=0.01, description="0.01 is 1%")
    absolute_tolerance: NonNegative = 0
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] = Field(
        default=0.99, description="0.99 is 99%"
    )
    max_events: Annotated[Count, Field(le=10**15)] | None = None
    workers: Annotated[Count, Field(le=1024)] = 1
    scheduler: Name | None = None
    checkpoint: Path | None = None
    # The share of the budget for one step of a larger study. It is not an option for users.
    effort: float = Field(default=1, exclude=True)

    @classmethod
    def of(cls, **options: object) -> "Settings":
        return parse(cls, options, "options")

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        if isinstance(data.get("measures"), str):
            data["measures"] = [data["measures"]]
        return {key: value for key, value in data.items() if value is not None}

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude=_PLACEMENT, exclude_none=True)

    def band(self, value: float, upper_bound: float | None = None) -> Band:
        return Band.around(value, self.tolerance, self.absolute_tolerance, upper_bound)

    def runner(self, subject: Mapping[str, object]) -> Runner:
        """The runner for these settings. A checkpoint must be from this `subject` and these too."""
        study = {**subject, **self.to_dict()}
        checkpoint = Checkpoint(self.checkpoint, study) if self.checkpoint else None
        return Runner(self.workers, self.scheduler, checkpoint)
