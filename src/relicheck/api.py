"""The public functions. Their keyword arguments are named like the command line's options."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from relicheck.analytic.contract import Method
from relicheck.compare import studies
from relicheck.compare.rerun import with_saved_options
from relicheck.compare.settings import Options, OwnModelOptions, Settings
from relicheck.results.base import as_result
from relicheck.results.result import Result
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.distributions import Family
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.reading import files
from relicheck.scenarios.reading.files import Loaded
from relicheck.scenarios.reading.references import LawSource
from relicheck.scenarios.reading.sources import ReadingOptions
from relicheck.scenarios.spec import parse
from relicheck.scenarios.uncertainty import Fitted
from relicheck.simulate.custom import UNNAMED, UserSimulator

if TYPE_CHECKING:
    import pandas as pd

    from relicheck.results.batch import BatchResult
    from relicheck.results.fit import Fit
    from relicheck.results.stress import StressResult

# A scenario, the path of a file, a bundled example's name, or a dict with the keys of a file.
Source = Scenario | Loaded | str | os.PathLike[str] | Mapping[str, Any]
Values = float | Mapping[str, float]
_SOLVING = ("method", "measures")


def load(scenario: Source, *, set: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a scenario.

    It may be the path of a TOML or JSON file, a bundled example's name, or a dict. `set` changes
    values by dotted key, as in `{"unit.*.life.shape": 2}`. The tables and records that it names are
    read now, and the result no longer needs them.
    """
    return read(scenario, set).scenario


def read(source: Source, changes: Mapping[str, Any] | None = None) -> Loaded:
    """A scenario, with the settings of its study if the source is a saved result."""
    if isinstance(source, Loaded):
        return source
    if isinstance(source, Scenario):
        return read(source.to_dict(), changes) if changes else Loaded(source)
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"scenario is {quote(source)}, but must be a path, a name or a dict")
    return files.load(source, changes or {}, _fit_for_scenario)


def show(path: str | os.PathLike[str]) -> "Result | BatchResult | StressResult | Fit":
    """Reopen a result that was saved as JSON, to print it, plot it or write its report.

    Nothing is simulated, and the verdict is the saved one. The plots that need a new simulation,
    such as a sample history, are left out.
    """
    from relicheck.results.reopening import reopen

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {quote(path)}, but must be that of a saved result")
    return reopen(Path(path))


def solve(
    scenario: Source,
    *,
    method: Method | None = None,
    measures: str | Iterable[str] | None = None,
) -> Result:
    """Work out the measures by mathematics alone, each with its numerical error."""
    source = read(scenario)
    options = with_saved_options(source, {"method": method, "measures": measures}, _SOLVING)
    return as_result(Result, studies.solve(source.scenario, Settings.of(**options)))


def optimize(
    scenario: Source,
    *,
    method: Method | None = None,
    verify: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Find the best design, period or policy. With `verify`, simulate it too, as `verify` does."""
    _check_options(options, Options)
    if not verify and (unused := [key for key in options if key != "measures"]):
        raise InputError(f"{unused[0]} is an option of the simulation, so it needs verify too")
    source = read(scenario)
    accepted = (*_SOLVING, *Options.__annotations__) if verify else _SOLVING
    settings = Settings.of(**with_saved_options(source, {**options, "method": method}, accepted))
    study = studies.verify if verify else studies.solve
    findings = study(source.scenario, settings, optimize=True)
    return as_result(Result, dataclasses.replace(findings, optimized=True))


def estimate(scenario: Source, **options: Unpack[Options]) -> Result:
    """Estimate the measures by simulation alone, until each interval is within the tolerance."""
    _check_options(options, Options)
    source = read(scenario)
    settings = Settings.of(**with_saved_options(source, options, Options.__annotations__))
    return as_result(Result, studies.estimate(source.scenario, settings))


def verify(
    scenario: Source,
    *,
    method: Method | None = None,
    claims: Mapping[str, float] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Judge the analytic values against simulation, or `claims` in their place.

    The verdict is `agree` if every measure is shown to lie within the tolerance, `disagree` if one
    is shown to lie outside it, and otherwise `inconclusive`. A saved result is run again with its
    own claims and settings, except those given here; `claims={}` judges the solver's values.

    Options:
        method: "precise" (the default), or "published" for the source paper's approximation.
        tolerance: the relative half-width of the band around each value (0.01).
        absolute_tolerance: its least half-width (0).
        confidence: the confidence of the whole report (0.99).
        measures: only these.
        engine: "simpy", "compiled" or "both" (the default).
        estimator: "plain", "rare" or "auto" (the default), which chooses by pilot samples.
        seed: where all random numbers come from (0).
        runs: a fixed number, in place of sampling until the verdict is decided.
        max_events: the budget of work, by default about two minutes' worth.
        workers, scheduler: cores of this machine (1), or the address of a Dask scheduler.
        checkpoint: a file that lets an interrupted call resume to the same digits.
    """
    _check_options(options, Options, "method", "claims")
    source = read(scenario)
    given = {**options, "method": method, "claims": claims}
    chosen = with_saved_options(source, given, {*given, *Options.__annotations__})
    settings = Settings.of(**chosen | {"claims": chosen.get("claims") or None})
    study = studies.estimate if settings.claims else studies.verify
    return as_result(Result, study(source.scenario, settings))


def stress(
    scenario: Source,
    *,
    only: str | Iterable[str] | None = None,
    vary: Mapping[str, str | Sequence[Any]] | None = None,
    require: str | Iterable[str] | None = None,
    draws: int | None = None,
    method: Method | None = None,
    **options: Unpack[Options],
) -> "StressResult":
    """Find where the model stops being right, and whether the decision would change.

    By default this is an audit in the parts "assumptions", "laws", "regret", "inputs" and, if the
    scenario has uncertain inputs, "uncertain". `only` names some of them. `vary` sweeps one or two
    dotted keys instead, each over a list of values or "LOW:HIGH:STEPS". `require` asks for the
    probability of a rule such as "unreliability<=0.1" over `draws` draws of the uncertain inputs.
    The other options are those of `verify`, with one engine: "compiled" by default.
    """
    from relicheck.compare.stress import stress
    from relicheck.results.stress import StressResult

    _check_options(options, Options, "method")
    source = read(scenario)
    scope = {"only": only, "vary": vary or None, "require": require, "draws": draws}
    given = {**options, **scope, "method": method}
    chosen = with_saved_options(source, given, {*given, *Options.__annotations__})
    only, vary, require, draws = (chosen.pop(key, None) for key in scope)
    settings = Settings.of(**{"engine": "compiled"} | chosen)
    if settings.engine == "both":
        raise InputError('options: engine is "both", but stress takes "compiled" or "simpy"')
    return as_result(StressResult, stress(source.scenario, settings, only, vary, require, draws))


def verify_model(
    formula: Values | Callable[[], Values],
    simulator: UserSimulator,
    **options: Unpack[OwnModelOptions],
) -> Result:
    """Judge your own formula against your own simulator, as `verify` judges the built-in models.

    `simulator(rng)` makes one independent run from a NumPy generator. It returns True or False for
    a probability, a number for a mean, or a pair (amount, span) for a long-run ratio. For several
    measures, `formula` and the simulator both give dicts. One call counts as one event.

    A probability or a share above 0.9 is judged on its complement. `upper_bound` says what a
    number is a share of: 100 for a percentage, or 0 if it is none. It may be a dict by measure.
    """
    _check_options(options, OwnModelOptions)
    settings = _own_settings(formula, options)
    return as_result(Result, studies.verify_simulator(simulator, settings))


def verify_samples(
    formula: Values | Callable[[], Values],
    samples: object,
    *,
    tolerance: float = 0.01,
    absolute_tolerance: float = 0,
    confidence: float = 0.99,
    upper_bound: Values | None = None,
) -> Result:
    """Judge your own formula against independent runs that already exist.

    `samples` has one value for each run, of the forms that `verify_model` takes; for several
    measures it is a dict or a pandas table of such columns. Their number must not have been chosen
    by looking at them. `upper_bound` is as in `verify_model`.
    """
    options = {"tolerance": tolerance, "absolute_tolerance": absolute_tolerance}
    settings = _own_settings(
        formula, options | {"confidence": confidence, "upper_bound": upper_bound}
    )
    return as_result(Result, studies.verify_samples(samples, settings))


def trace(scenario: Source, *, seed: int | None = None) -> "pd.DataFrame":
    """One history from the SimPy simulator, as a pandas table with a row for each event."""
    import pandas as pd

    source = read(scenario)
    settings = Settings.of(seed=source.settings.get("seed") if seed is None else seed)
    events = studies.trace(source.scenario, settings)
    rows = [{"time": e.time, "subject": e.subject, "event": e.event, **e.details} for e in events]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["time", "subject", "event"])


def fit(
    records: "str | os.PathLike[str] | pd.DataFrame",
    *,
    dist: Family | None = None,
    shape: float | None = None,
    by: str | None = None,
    confidence: float = 0.95,
    **reading: Unpack[ReadingOptions],
) -> "Fit":
    """Fit life laws to failure records: a CSV or xlsx file, or a pandas table.

    The columns are `time`, with `failed` and `count` if there are any. In place of `time` there
    may be the dates `start` and `end`, or the inspections `last_ok` and `found_failed`.

    All four laws are ranked by AIC unless `dist` names one, whose `shape` may then be given as
    known. `by` names a column whose groups are fitted apart.

    Options:
        columns: your own headings, as in {"time": "Hours run"}.
        time_unit: of ages from dates: "s", "min", "h", "d" (the default), "week", "month", "year".
        until: the date up to which units with no end date have run.
        decimal: "point" or "comma", where 1,234 could be either.
        dates: "day-first", "month-first", "year-first", or "serial" for day numbers.
        encoding, sheet: where the file does not tell.
    """
    from relicheck.fitting import fits
    from relicheck.results.fit import as_fit

    options = {"dist": dist, "shape": shape, "by": by, "confidence": confidence, **reading}
    settings = parse(fits.FitSettings, options, "options")
    if isinstance(records, str | os.PathLike):
        return as_fit(fits.fit(Path(records), settings, "python"))
    import pandas as pd

    if not isinstance(records, pd.DataFrame):
        raise InputError(f"records is {quote(records)}, but must be a path or a pandas table")
    return as_fit(fits.fit(records, settings, "python"))


def _fit_for_scenario(source: LawSource, path: Path, time_unit: str | None) -> Fitted:
    """Only a scenario that names records pays for importing the mathematics."""
    from relicheck.fitting.scenario_fit import fit_for_scenario

    return fit_for_scenario(source, path, time_unit)


def _check_options(options: Mapping[str, object], kind: type, *others: str) -> None:
    known = [*kind.__annotations__, *others]
    for key in options:
        if key not in known:
            raise InputError(f"{key} is not a known option: {suggest(key, known)}")


def _own_settings(formula: Values | Callable[[], Values], options: Mapping[str, Any]) -> Settings:
    claims, bound = _claims(formula), options.get("upper_bound")
    if bound is not None and not isinstance(bound, Mapping):
        bound = dict.fromkeys(claims, bound)
    return Settings.of(**{**options, "claims": claims, "upper_bound": bound})


def _claims(formula: Values | Callable[[], Values]) -> Mapping[str, float]:
    values = formula() if callable(formula) else formula
    if not isinstance(values, Mapping):
        return {UNNAMED: values}
    if not values:
        raise InputError("formula gives no values, so there is nothing to judge")
    return values
