"""Stress studies: robustness to false assumptions, and sensitivity analysis of the inputs.

Each part is a module whose `explore` goes from a `Study` to tidy tables. None knows which model it
is working on. Every row has a `design`: the scenario's own, which is called installed, or the one
that `optimize` recommends.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, get_args

from pydantic import Field

from relicheck._version import __version__
from relicheck.analytic.contract import Table
from relicheck.compare.settings import Settings
from relicheck.compare.stress import (
    breaking_points,
    distribution_swaps,
    regret,
    sweep,
    tornado,
    uncertain,
)
from relicheck.compare.stress.recommendation import Recommendation, recommend
from relicheck.compare.stress.study import INSTALLED, RECOMMENDED, Design, Study, table_name
from relicheck.result_format import FORMAT, strict_json
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.models import choices_in
from relicheck.scenarios.spec import Count, Name, Spec, parse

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
    # The recommended decision, if it was studied.
    decision: Mapping[str, Any]
    tables: Mapping[str, Table]
    notes: tuple[str, ...]
    events: int
    # The `choices` and the `measures` of the installed decision, and of the recommended one.
    designs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    # The two are then one, which is studied once, as the installed.
    installed_is_recommended: bool = False
    # The JSON object that it was reopened from, if it was.
    saved: Mapping[str, Any] | None = field(default=None, kw_only=True, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Numbers that are not finite become None."""
        head = {"format": FORMAT, "version": __version__, "model": self.scenario.model}
        own = {
            "settings": self.settings,
            "measures": self.measures,
            "decision": self.decision,
            "tables": self.tables,
            "notes": self.notes,
            "events": self.events,
            "designs": self.designs,
            "installed_is_recommended": self.installed_is_recommended,
        }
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
    scope = parse(_Scope, {key: value for key, value in given.items() if value}, "options")
    axes = sweep.axes(vary or {})
    requirements = [uncertain.Requirement.parse(text) for text in scope.require]
    parts = _parts(scenario, scope, is_sweep=bool(axes))
    recorded = {**scope.model_dump(mode="json"), "only": parts, "vary": axes}
    tables: dict[str, Table] = {}
    with settings.runner({"scenario": scenario.to_dict(), **recorded}) as runner:
        study = Study(scenario, settings, runner, [need.measure for need in requirements])
        if axes:
            tables |= _of(INSTALLED, sweep.explore(study, axes))
        wants_best = {"assumptions", "laws", "regret"} & {*parts}
        best = recommend(study, for_regret="regret" in parts) if wants_best else None
        subjects = [study] if best is None or best.study is study else [study, best.study]
        tables |= _audit(subjects, best, parts)
        if "inputs" in parts:
            tables |= _of(INSTALLED, tornado.explore(study))
        if "uncertain" in parts:
            drawn = uncertain.explore(study, scenario, requirements, scope.draws)
            for design, found in drawn.items():
                tables |= _of(design, found)
    designs = {INSTALLED: study} | ({RECOMMENDED: best.study} if best else {})
    return StressFindings(
        scenario,
        settings.to_dict() | recorded,
        _measures(study),
        best.decision if best else {},
        {name: rows for name, rows in tables.items() if rows},
        tuple(dict.fromkeys(study.notes)),
        sum(one.events for one in subjects),
        {
            design: {"choices": choices_in(one.decided), "measures": _measures(one)}
            for design, one in designs.items()
        },
        installed_is_recommended=best is not None and best.study is study,
    )


def _audit(
    subjects: Sequence[Study], best: Recommendation | None, parts: Sequence[str]
) -> dict[str, Table]:
    """Each decision's breaking points and swapped distributions, and the regret of the best."""
    tables: dict[str, Table] = {}
    for study in (one for one in subjects if one.values):
        found = breaking_points.explore(study, len(subjects)) if "assumptions" in parts else {}
        found |= distribution_swaps.explore(study) if "laws" in parts else {}
        for name, rows in _of(study.design, found).items():
            tables[table_name(name, study.design)] = rows
    if best and "regret" in parts:
        swapped = tables.get(table_name("laws", best.study.design), ())
        swaps = distribution_swaps.worst_swaps(best.study, swapped)
        tables |= _of(RECOMMENDED, regret.explore(best, swaps))
    return tables


def _of(design: Design, tables: Mapping[str, Table]) -> dict[str, Table]:
    return {name: [{**row, "design": design} for row in rows] for name, rows in tables.items()}


def _measures(study: Study) -> dict[str, dict[str, float]]:
    return {
        name: {"analytic": value, "analytic_error": error}
        for name, (value, error) in study.values.items()
    }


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
