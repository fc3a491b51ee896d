"""The public functions. Their keyword arguments are named like the command line's options.

The examples assume `import relicheck`. Bad input raises `relicheck.InputError`.
"""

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
Formula = Values | Callable[[], Values]
_SOLVER_OPTIONS = ("method", "measures")


def load(scenario: Source, *, set: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a scenario.

    The tables and records that it names are read now, and the result no longer needs them.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        The path of a TOML, JSON or Open-PSA (.xml) file, a bundled example's name, or a dict with
        a file's keys.
    set : dict, optional
        Values to change, by dotted key, as in `{"unit.*.life.shape": 2}`.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> relicheck.load("generators", set={"horizon": 100}).horizon
    100.0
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

    Parameters
    ----------
    path : path-like
        A file from `save` or from `--output`.

    Returns
    -------
    Result, BatchResult, StressResult or Fit
        Whichever was saved.

    Examples
    --------
    >>> relicheck.solve("graded-machine").save("machine.json")
    >>> relicheck.show("machine.json").scenario.model
    'wear'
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
    """Work out the measures by mathematics alone, each with its numerical error.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        As for `load`.
    method : {"precise", "published"}, optional
        "precise" by default; "published" is the source paper's approximation.
    measures : str or list of str, optional
        Only these.

    Returns
    -------
    Result
        With each measure's `analytic` value and `analytic_error`.

    Examples
    --------
    >>> result = relicheck.solve("generators", measures="unreliability")
    >>> round(result.measures["unreliability"].analytic, 2)
    0.1
    """
    source = read(scenario)
    options = with_saved_options(source, {"method": method, "measures": measures}, _SOLVER_OPTIONS)
    return as_result(Result, studies.solve(source.scenario, Settings.of(**options)))


def optimize(
    scenario: Source,
    *,
    method: Method | None = None,
    verify: bool = False,
    replay: bool | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find the best design, inspection interval or maintenance policy.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        As for `load`.
    method : {"precise", "published"}, optional
        As for `solve`.
    verify : bool
        Whether to simulate the best decision too, and judge its measures as `verify` does.
    replay, **options
        Those of `verify`. All but `measures` need `verify=True`.

    Returns
    -------
    Result
        With the best `decision`, and the measures under it.

    Examples
    --------
    >>> round(relicheck.optimize("pipeline").decision["period"])
    47
    """
    _check_options(options, Options)
    given = {**options} if replay is None else {**options, "replay": replay}
    if not verify and (unused := [key for key in given if key != "measures"]):
        raise InputError(f"{unused[0]} is an option of the simulation, so it needs verify too")
    source = read(scenario)
    accepted = (*_SOLVER_OPTIONS, "replay", *Options.__annotations__) if verify else _SOLVER_OPTIONS
    settings = Settings.of(**with_saved_options(source, {**given, "method": method}, accepted))
    study = studies.verify if verify else studies.solve
    findings = study(source.scenario, settings, optimize=True)
    return as_result(Result, dataclasses.replace(findings, optimized=True))


def estimate(scenario: Source, **options: Unpack[Options]) -> Result:
    """Estimate the measures by Monte Carlo alone, until each interval is within the tolerance.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        As for `load`.
    **options
        Those of `verify`.

    Returns
    -------
    Result
        With each measure's `estimates` by engine, and no verdict.

    Examples
    --------
    >>> result = relicheck.estimate("generators", engine="simpy", runs=200)
    >>> result.measures["unreliability"].estimates["simpy"].runs
    200
    """
    _check_options(options, Options)
    source = read(scenario)
    settings = Settings.of(**with_saved_options(source, options, Options.__annotations__))
    return as_result(Result, studies.estimate(source.scenario, settings))


def verify(
    scenario: Source,
    *,
    method: Method | None = None,
    claims: Mapping[str, float] | None = None,
    replay: bool | None = None,
    **options: Unpack[Options],
) -> Result:
    """Judge the analytic values against simulation, or `claims` in their place.

    This is an equivalence test. The verdict is `agree` if every measure is shown to lie within the
    tolerance, `disagree` if one is shown to lie outside it, and otherwise `inconclusive`. A saved
    result is run again with its own claims and settings, except those given here.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        As for `load`.
    method : {"precise", "published"}, optional
        "precise" by default; "published" is the source paper's approximation.
    claims : dict, optional
        Values to judge in place of the solver's, by measure. `{}` sets aside those that were saved.
    replay : bool, default True
        Whether to require the same events from SimPy and the compiled engine on the same random
        numbers, which carries the compiled engine's verdict over to the SimPy model.
    tolerance : float, default 0.01
        The relative half-width of the band around each value.
    absolute_tolerance : float, default 0
        Its least half-width.
    confidence : float, default 0.99
        That of the whole report.
    measures : str or list of str, optional
        Only these.
    engine : {"both", "simpy", "compiled"}, default "both"
        The simulators to run.
    estimator : {"auto", "plain", "rare"}, default "auto"
        Plain Monte Carlo or a rare-event estimator. "auto" chooses by pilot runs.
    seed : int, default 0
        Where all random numbers come from.
    runs : int, optional
        A fixed number of replications, in place of sampling until the verdict is decided.
    max_events : float, optional
        The budget of work, by default about two minutes' worth.
    workers : int, default 1
        The cores of this machine to use. The digits do not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler, to use its workers.
    checkpoint : path-like, optional
        A file that lets an interrupted call resume to the same digits.

    Returns
    -------
    Result
        With the `verdict`, and that on each of its `measures`.

    Examples
    --------
    >>> relicheck.verify("generators", claims={"unreliability": 0.5}, engine="simpy").verdict
    'disagree'
    """
    _check_options(options, Options, "method", "claims", "replay")
    source = read(scenario)
    given = {**options, "method": method, "claims": claims, "replay": replay}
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

    By default this is a sensitivity analysis in the parts "assumptions", "laws", "regret", "inputs"
    and, if the scenario has uncertain inputs, "uncertain".

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        As for `load`.
    only : str or list of str, optional
        Only these parts.
    vary : dict, optional
        One or two dotted keys to sweep instead, each over a list of values or "LOW:HIGH:STEPS".
    require : str or list of str, optional
        Rules such as "unreliability<=0.1", whose probability under the uncertain inputs is wanted.
    draws : int, default 128
        The number of draws of the uncertain inputs.
    method, **options
        Those of `verify`, with one engine: "compiled" by default.

    Returns
    -------
    StressResult

    Examples
    --------
    >>> list(relicheck.stress("pipeline", only="inputs").tables)
    ['inputs']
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
    formula: Formula,
    simulator: UserSimulator,
    **options: Unpack[OwnModelOptions],
) -> Result:
    """Judge your own formula against your own simulator, as `verify` judges the built-in models.

    Parameters
    ----------
    formula : float, dict or callable
        The value to judge, or several by measure, or a function that gives them.
    simulator : callable
        `simulator(rng)` makes one independent run from a NumPy generator. It returns True or False
        for a probability, a number for a mean, or a pair (amount, span) for a long-run ratio. For
        several measures it returns a dict of these. One call counts as one event.
    upper_bound : float or dict, optional
        What a number is a share of: 100 for a percentage, or 0 if it is none. A probability or a
        share above 0.9 is judged on its complement.
    **options
        Those of `verify` that concern the band and the sampling.

    Returns
    -------
    Result

    Examples
    --------
    >>> relicheck.verify_model(0.3, lambda rng: rng.random() < 0.3, tolerance=0.1).verdict
    'agree'
    """
    _check_options(options, OwnModelOptions)
    return as_result(Result, studies.verify_simulator(simulator, _own_settings(formula, options)))


def verify_samples(
    formula: Formula,
    samples: object,
    *,
    tolerance: float = 0.01,
    absolute_tolerance: float = 0,
    confidence: float = 0.99,
    upper_bound: Values | None = None,
) -> Result:
    """Judge your own formula against independent runs that already exist.

    Parameters
    ----------
    formula : float, dict or callable
        The value to judge, or several by measure, or a function that gives them.
    samples : array-like, dict or pandas.DataFrame
        One value for each run, of the forms that `verify_model` takes, with a column for each
        measure if there are several. Their number must not have been chosen by looking at them.
    tolerance, absolute_tolerance, confidence : float
        As for `verify`.
    upper_bound : float or dict, optional
        As for `verify_model`.

    Returns
    -------
    Result

    Examples
    --------
    >>> relicheck.verify_samples(0.5, [True] * 20 + [False] * 180).verdict
    'disagree'
    """
    band = {"tolerance": tolerance, "absolute_tolerance": absolute_tolerance}
    settings = _own_settings(formula, band | {"confidence": confidence, "upper_bound": upper_bound})
    return as_result(Result, studies.verify_samples(samples, settings))


def trace(scenario: Source, *, seed: int | None = None) -> "pd.DataFrame":
    """Simulate one history with the SimPy model.

    Parameters
    ----------
    scenario : Scenario, path, str or dict
        As for `load`.
    seed : int, optional
        By default 0, or that of a saved result.

    Returns
    -------
    pandas.DataFrame
        A row for each event, with the model's own details in further columns.

    Examples
    --------
    >>> list(relicheck.trace("generators").columns[:3])
    ['time', 'subject', 'event']
    """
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
    """Fit life distributions to failures and suspensions, by maximum likelihood.

    Parameters
    ----------
    records : path-like or pandas.DataFrame
        A CSV or xlsx file, or a table. The columns are `time`, with `failed` and `count` if there
        are any. In place of `time` there may be the dates `start` and `end`, or the inspections
        `last_ok` and `found_failed`.
    dist : {"exponential", "weibull", "gamma", "lognormal"}, optional
        The one family to fit. By default all four are fitted, and ranked by AIC.
    shape : float, optional
        A shape parameter that is taken as known.
    by : str, optional
        A column whose groups are fitted apart.
    confidence : float, default 0.95
        That of each profile-likelihood interval.
    columns : dict, optional
        Your own headings, as in `{"time": "Hours run"}`.
    time_unit : {"s", "min", "h", "d", "week", "month", "year"}, default "d"
        That of ages which are worked out from dates.
    until : str, optional
        The date up to which units with no end date have run.
    decimal : {"point", "comma"}, optional
        The decimal mark, where 1,234 could be either.
    dates : {"day-first", "month-first", "year-first", "serial"}, optional
        How dates are written. "serial" is for a spreadsheet's day numbers.
    encoding, sheet : str, optional
        Where the file does not tell.

    Returns
    -------
    Fit
        With the best distribution as `law`, ready for a scenario.

    Examples
    --------
    >>> import pandas as pd
    >>> records = pd.DataFrame({"time": [100, 200, 300, 600], "failed": [1, 1, 1, 0]})
    >>> round(relicheck.fit(records, dist="exponential").law.mean)
    400
    """
    from relicheck.fitting import fits
    from relicheck.results.fit import as_fit

    options = {"dist": dist, "shape": shape, "by": by, "confidence": confidence, **reading}
    settings = parse(fits.FitSettings, options, "options")
    if isinstance(records, str | os.PathLike):
        records = Path(records)
    else:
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


def _own_settings(formula: Formula, options: Mapping[str, Any]) -> Settings:
    """The settings for judging a user's own model, whose formula gives the claims."""
    values = formula() if callable(formula) else formula
    claims = values if isinstance(values, Mapping) else {UNNAMED: values}
    if not claims:
        raise InputError("formula gives no values, so there is nothing to judge")
    bound = options.get("upper_bound")
    if bound is not None and not isinstance(bound, Mapping):
        bound = dict.fromkeys(claims, bound)
    return Settings.of(**{**options, "claims": claims, "upper_bound": bound})
