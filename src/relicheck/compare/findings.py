"""The outcome of a study as frozen data: each measure's values, intervals and verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from relicheck._version import __version__
from relicheck.analytic.contract import Table
from relicheck.compare.verdict import Band, Verdict, of_all
from relicheck.result_format import FORMAT, strict_json
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.models import is_of_part
from relicheck.simulate.replay import Replay

if TYPE_CHECKING:
    import pandas as pd

# The measures whose looks are saved and plotted.
MAX_PATHS = 4

IntervalKind = Literal["exact", "asymptotic", "bound"]
# Options by their keyword, any one of which should let a measure be decided.
Remedies = dict[str, float | str]


class Floor(NamedTuple):
    """A measure that is shown to lie below this `value` is negligible. `basis` says why."""

    value: float
    basis: str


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
    interval: IntervalKind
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
    # Given where the tolerance is relative to the complement, `upper_bound` less the value.
    upper_bound: float | None = None
    # Given where the verdict is only that the solver and the simulation are both below this floor.
    negligible: Floor | None = None
    remedies: Remedies | None = None
    # Why the solver has no value for it, where it has values for others.
    unsolved: str | None = None

    @property
    def value(self) -> float | None:
        """The number under test: the solver's, or else the claim."""
        return self.claim if self.analytic is None else self.analytic

    def to_dict(self) -> dict[str, Any]:
        own = {key: value for key, value in vars(self).items() if value is not None}
        if self.band:
            own["band"] = [self.band.low, self.band.high]
        if self.negligible:
            own["negligible"] = {"below": self.negligible.value, "basis": self.negligible.basis}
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
    # SimPy against the compiled engine on the same random numbers; None if that was not done.
    replay: Replay | None = None
    minimal_cut_sets: int | None = None
    # The JSON object that it was reopened from, if it was.
    saved: Mapping[str, Any] | None = field(default=None, kw_only=True, compare=False)

    @property
    def verdict(self) -> Verdict | None:
        """`agree`, `disagree` or `inconclusive`; None if nothing was judged."""
        verdicts = [measure.verdict for measure in self.measures.values() if measure.verdict]
        return of_all(verdicts) if verdicts else None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Numbers that are not finite become None."""
        if self.saved:
            return dict(strict_json(self.saved))
        data = {
            "format": FORMAT,
            "version": __version__,
            "model": self.scenario.model if self.scenario else "custom",
            "seed": self.settings.get("seed"),
            "verdict": self.verdict,
            "measures": {name: measure.to_dict() for name, measure in self.measures.items()},
            "minimal_cut_sets": self.minimal_cut_sets,
            "decision": self.decision if self.converged is not None else None,
            "optimized": self.optimized or None,
            "tables": self.tables or None,
            "notes": self.notes,
            "converged": self.converged,
            "events": self.events,
            "replay": self.replay and _replay_as_json(self.replay),
            "settings": self.settings,
            "scenario": self.scenario.to_dict() if self.scenario else None,
            "looks": {
                name: [look._asdict() for look in looks]
                for name, looks in convergence_paths(self).items()
            }
            or None,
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


def _replay_as_json(replay: Replay) -> dict[str, Any]:
    return replay._asdict() | {"mismatch": replay.mismatch and replay.mismatch._asdict()}


def sampled(measures: Mapping[str, Comparison]) -> dict[str, Comparison]:
    """The measures that have a sample: those that were judged in full, if any were judged."""
    is_judged = any(one.verdict for one in measures.values())
    return {
        name: one
        for name, one in measures.items()
        if one.estimates and main_estimate(one).runs and (one.verdict or not is_judged)
        if not one.negligible
    }


def part_measures(findings: Findings) -> set[str]:
    """The measures that are of one part or cut set, not of the whole system."""
    return {name for name in findings.measures if is_of_part(findings.scenario, name)}


def convergence_paths(findings: Findings) -> dict[str, tuple[Look, ...]]:
    """How the estimates grew, for the few measures that matter most: the worst and the totals."""
    measures, parts = findings.measures, part_measures(findings)
    order = {"disagree": 0, "inconclusive": 1, "agree": 2, None: 3}
    looks = {name: main_estimate(one).looks for name, one in sampled(measures).items()}
    names = sorted(looks, key=lambda name: order[measures[name].verdict] + 2.5 * (name in parts))
    return {name: looks[name] for name in names[:MAX_PATHS] if looks[name]}


def main_estimate(measure: Comparison) -> Estimate:
    """That of the engine that samples until the verdict is decided, not of a second opinion."""
    return [*measure.estimates.values()][-1]
