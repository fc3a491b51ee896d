"""From a saved JSON result back to the object that wrote it. Nothing is solved or simulated."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relicheck.compare.findings import Comparison, Estimate, Floor, Look
from relicheck.compare.verdict import Band
from relicheck.results.base import chapters_of
from relicheck.results.batch import BatchResult
from relicheck.results.result import Result
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.reading import documents, files
from relicheck.simulate.replay import Mismatch, Replay

if TYPE_CHECKING:
    from relicheck.results.fit import Fit
    from relicheck.results.stress import StressResult

Json = Mapping[str, Any]
_ENGINES = ("simpy", "compiled", "simulator", "samples")


def reopen(path: Path) -> "Result | BatchResult | StressResult | Fit":
    """The result that a JSON file was saved from. A damaged file raises an `InputError`."""
    origin = str(path)
    data = documents.read_result(path, origin)
    try:
        result = _any_result(data, origin)
        chapters_of(result)  # damage inside a table shows only when that is read
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, StopIteration) as error:
        what = f"it lacks {quote(error.args[0])}" if isinstance(error, KeyError) else error
        raise _damage_error(origin, what) from None
    return result


def _any_result(data: Json, origin: str) -> "Result | BatchResult | StressResult | Fit":
    if "results" in data:
        outcomes = {
            name: InputError(one["error"]) if "error" in one else _result(one, f"{origin}: {name}")
            for name, one in data["results"].items()
        }
        return BatchResult(outcomes, saved=data)
    if "records" in data:
        return _fit(data, data)
    return _stress(data, origin) if "findings" in data else _result(data, origin)


def _result(data: Json, origin: str) -> Result:
    looks = data.get("looks", {})
    result = Result(
        {name: _comparison(one, looks.get(name, ())) for name, one in data["measures"].items()},
        data["settings"],
        None if data["model"] == "custom" else _scenario(data, origin),
        data.get("decision", {}),
        data.get("tables", {}),
        tuple(data["notes"]),
        data.get("converged"),
        data.get("events"),
        data.get("optimized", False),
        _replay(data["replay"]) if "replay" in data else None,
        data.get("minimal_cut_sets"),
        saved=data,
    )
    if result.verdict != data.get("verdict"):
        raise _damage_error(origin, "its verdict is not that of its measures")
    return result


def _replay(data: Json) -> Replay:
    return Replay(
        data["histories"], data["events"], data["mismatch"] and Mismatch(**data["mismatch"])
    )


def _scenario(data: Json, origin: str) -> Scenario:
    return files.build(data["scenario"], f"{origin}: scenario")


def _comparison(data: Json, looks: list[Json]) -> Comparison:
    estimates = {engine: one for engine, one in data.items() if engine in _ENGINES}
    rows = ([math.nan if one[key] is None else one[key] for key in Look._fields] for one in looks)
    path = tuple(map(Look._make, rows))
    main = [*estimates][-1:]
    solved = {key: _or_infinite(data[key]) for key in ("analytic", "analytic_error") if key in data}
    band = None
    if "band" in data:
        low, high = data["band"]
        band = Band(data.get("analytic", data.get("claim")), (high - low) / 2)
    return Comparison(
        solved.get("analytic"),
        solved.get("analytic_error"),
        data.get("claim"),
        band,
        data.get("verdict"),
        data.get("reason"),
        data.get("runs_needed"),
        {e: Estimate(**one, looks=path if e in main else ()) for e, one in estimates.items()},
        data.get("upper_bound"),
        Floor(floor["below"], floor["basis"]) if (floor := data.get("negligible")) else None,
        data.get("remedies"),
        data.get("unsolved"),
    )


def _stress(data: Json, origin: str) -> "StressResult":
    from relicheck.results.stress import StressResult

    parts = {key: data[key] for key in ("settings", "measures", "decision", "tables", "events")}
    parts |= {key: data[key] for key in ("designs", "installed_is_recommended") if key in data}
    return StressResult(_scenario(data, origin), notes=tuple(data["notes"]), saved=data, **parts)


def _fit(data: Json, whole: Json) -> "Fit":
    """`data` is that of one group, or the whole."""
    from relicheck.fitting.serialization import candidate_from_json, lives_from_json
    from relicheck.results.fit import Fit

    groups = data.get("groups", {})
    return Fit(
        lives_from_json([*groups.values()] or [data]),
        tuple(map(candidate_from_json, () if groups else data["candidates"])),
        data.get("bounds", {}),
        tuple(data.get("notes", ())),
        {name: _fit(group, whole) for name, group in groups.items()},
        whole["records"],
        whole.get("time_unit"),
        whole["settings"],
        saved=whole if data is whole else None,
    )


def _or_infinite(number: float | None) -> float:
    """JSON has no infinity, so an infinite mean time to failure was saved as null."""
    return math.inf if number is None else float(number)


def _damage_error(origin: str, cause: object) -> InputError:
    return InputError(
        f"{origin}: this result has been changed or damaged since it was saved ({cause}): "
        "use the original file, or run the study again"
    )
