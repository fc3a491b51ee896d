"""Stress studies: where a model stops being right, and whether the decision changes.

Each part is a module whose `explore` goes from a `Study` to tidy tables. None knows which model it
is working on.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

from pydantic import Field

from relicheck._version import __version__
from relicheck.analytic.solution import Table
from relicheck.compare.findings import FORMAT, strict_json
from relicheck.compare.settings import Settings
from relicheck.compare.stress import assumptions, laws, regret, sweep, tornado, uncertain
from relicheck.compare.stress.study import Study
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.spec import Count, Name, Spec

if TYPE_CHECKING:
    import pandas as pd

Part = Literal["assumptions", "laws", "regret", "inputs", "uncertain"]


class _Scope(Spec):
    only: tuple[Part, ...] = ()
    require: tuple[Name, ...] = ()
    draws: Count = Field(default=uncertain.DRAWS, ge=8, le=2**16)


@dataclass(frozen=True, repr=False)
class StressFindings:
    scenario: Scenario
    settings: Mapping[str, Any]
    # The analytic values of the measures under study, for the scenario as it is given.
    measures: Mapping[str, Mapping[str, float]]
    # The recommended decision, if its regret was studied.
    decision: Mapping[str, Any]
    tables: Mapping[str, Table]
    notes: tuple[str, ...]
    events: int

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Numbers that are not finite become None."""
        head = {"format": FORMAT, "version": __version__, "model": self.scenario.model}
        own = {key: value for key, value in vars(self).items() if key != "scenario"}
        tail = {"seed": self.settings["seed"], "scenario": self.scenario.to_dict()}
        return dict(strict_json(head | own | tail))

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """One of the `tables` as a pandas table; by default all, with their name in `table`."""
        import pandas as pd

        if table is None:
            tables = self.tables.items()
            return pd.DataFrame([{"table": name, **row} for name, rows in tables for row in rows])
        if table not in self.tables:
            raise InputError(f"there is no table {quote(table)}: {suggest(table, self.tables)}")
        return pd.DataFrame(list(self.tables[table]))


def stress(
    scenario: Scenario,
    settings: Settings,
    only: str | Iterable[str] | None,
    vary: Mapping[str, str | Sequence[Any]] | None,
    require: str | Iterable[str] | None,
    draws: int | None,
) -> StressFindings:
    given = {"only": _listed(only), "require": _listed(require), "draws": draws}
    scope = _Scope._parse({key: value for key, value in given.items() if value}, "options")
    axes = sweep.axes(vary or {})
    requirements = [uncertain.Requirement.parse(text) for text in scope.require]
    parts = _parts(scenario, scope, is_sweep=bool(axes))
    recorded = {**scope.model_dump(mode="json"), "only": parts, "vary": axes}
    tables: dict[str, Table] = {}
    with settings.runner({"scenario": scenario.to_dict(), **recorded}) as runner:
        study = Study(scenario, settings, runner, [need.measure for need in requirements])
        if axes:
            tables |= sweep.explore(study, axes)
        if "assumptions" in parts:
            tables |= assumptions.explore(study)
        if "laws" in parts:
            tables |= laws.explore(study)
        if "regret" in parts:
            tables |= regret.explore(study, laws.worst_swap(study, tables.get("laws", ())))
        if "inputs" in parts:
            tables |= tornado.explore(study)
        if "uncertain" in parts:
            tables |= uncertain.explore(study, scenario, requirements, scope.draws)
    measures = {
        name: {"analytic": value, "analytic_error": error}
        for name, (value, error) in study.values.items()
    }
    return StressFindings(
        scenario,
        settings.to_dict() | recorded,
        measures,
        study.recommended,
        {name: rows for name, rows in tables.items() if rows},
        tuple(dict.fromkeys(study.notes)),
        study.events,
    )


def _listed(words: str | Iterable[str] | None) -> list[str]:
    return [words] if isinstance(words, str) else list(words or ())


def _parts(scenario: Scenario, scope: _Scope, *, is_sweep: bool) -> list[str]:
    """With nothing named, an audit has every part that applies, and a sweep has none."""
    is_uncertain = bool(scenario.uncertain or scenario.fitted)
    wanted = set(scope.only)
    if not wanted and not is_sweep:
        wanted = {part for part in get_args(Part) if part != "uncertain" or is_uncertain}
    if scope.model_fields_set & {"require", "draws"}:
        wanted.add("uncertain")
    if "uncertain" in wanted and not is_uncertain:
        raise InputError(
            "no input is uncertain, so there is nothing to draw: add an [uncertain] table from "
            "dotted keys to laws, or let a law name its records"
        )
    return [part for part in get_args(Part) if part in wanted]
