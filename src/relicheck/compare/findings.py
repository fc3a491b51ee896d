"""What a study found, as frozen data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from relicheck._version import __version__
from relicheck.analytic.solution import Table
from relicheck.compare.verdict import Band, Verdict, of_all
from relicheck.scenarios.base import Scenario

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


class Look(NamedTuple):
    """An estimate on the way, after so many runs. NaN stands for what there was not yet."""

    runs: int
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Estimate:
    """One engine's opinion of one measure. Too few events give no interval: its ends are None."""

    estimate: float | None
    low: float | None
    high: float | None
    runs: int
    interval: Literal["exact", "asymptotic"]
    estimator: str
    looks: tuple[Look, ...] = field(default=(), repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "looks"}


@dataclass(frozen=True)
class Comparison:
    """Every opinion of one measure, and the verdict if it was judged."""

    analytic: float | None = None
    analytic_error: float | None = None
    claim: float | None = None
    band: Band | None = None
    verdict: Verdict | None = None
    # Why sampling ended before it was decided, and about how many runs that would take.
    reason: str | None = None
    runs_needed: int | None = None
    estimates: Mapping[str, Estimate] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        own = {key: value for key, value in vars(self).items() if value is not None}
        if self.band:
            own["band"] = [self.band.low, self.band.high]
        del own["estimates"]
        return own | {engine: found.to_dict() for engine, found in self.estimates.items()}


@dataclass(frozen=True, repr=False)
class Findings:
    measures: Mapping[str, Comparison]
    settings: Mapping[str, Any]
    # None for a user's own model.
    scenario: Scenario | None = None
    decision: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    # Whether the solver reached its accuracy; None if no solver ran.
    converged: bool | None = None
    # State changes simulated, pilots included; None if nothing was simulated.
    events: int | None = None
    # Whether the measures are those of the best decision, not of the scenario as it was given.
    optimized: bool = False

    @property
    def verdict(self) -> Verdict | None:
        """`agree`, `disagree` or `inconclusive`; None if nothing was judged."""
        verdicts = [measure.verdict for measure in self.measures.values() if measure.verdict]
        return of_all(verdicts) if verdicts else None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Numbers that are not finite become None."""
        data = {
            "format": FORMAT,
            "version": __version__,
            "model": self.scenario.model if self.scenario else "custom",
            "seed": self.settings.get("seed"),
            "verdict": self.verdict,
            "measures": {name: measure.to_dict() for name, measure in self.measures.items()},
            "decision": self.decision if self.converged is not None else None,
            "optimized": self.optimized or None,
            "tables": self.tables or None,
            "notes": self.notes,
            "converged": self.converged,
            "events": self.events,
            "settings": self.settings,
            "scenario": self.scenario.to_dict() if self.scenario else None,
        }
        return {key: strict_json(value) for key, value in data.items() if value is not None}

    def to_frame(self) -> "pd.DataFrame":
        """The measures as a pandas table, one to a row."""
        import pandas as pd

        rows = []
        for name, measure in self.measures.items():
            row: dict[str, Any] = {"measure": name}
            for key, value in measure.to_dict().items():
                if key == "band":
                    row["band_low"], row["band_high"] = value
                elif isinstance(value, dict):
                    row |= {f"{key}_{part}": entry for part, entry in value.items()}
                else:
                    row[key] = value
            rows.append(row)
        return pd.DataFrame(rows).set_index("measure")


def strict_json(value: Any) -> Any:
    """Plain lists, dicts and numbers, with None for NaN and infinity, which JSON does not have."""
    if isinstance(value, Mapping):
        return {str(key): strict_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(entry) for entry in value]
    if hasattr(value, "tolist"):
        return strict_json(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
