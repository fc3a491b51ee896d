"""What users may rely on. Each entry in `saved/surface.json` is a promise, and is never removed.

`python tests/test_public_surface.py` adds what is new, once that has been chosen deliberately.
"""

import importlib
import inspect
import json
import re
import typing
from pathlib import Path

import pytest
import typer

import relicheck
from relicheck import testing
from relicheck.cli import app
from relicheck.compare.findings import Comparison, Estimate
from relicheck.compare.verdict import Band

SAVED = Path(__file__).parent / "saved"
DOCS = Path(__file__).parent.parent / "docs"
QUICK = {"runs": 300, "engine": "compiled"}
# What other layers ask of a scenario. These have no underscore, but are not in the manual.
BETWEEN_LAYERS = {"forms", "in_place_of_forms", "synonyms", "known_keys", "own_notes"}


def arguments(function):
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD and typing.get_args(parameter.annotation):
            yield from typing.get_args(parameter.annotation)[0].__annotations__
        elif name != "self":
            yield name


def python_names():
    for name in relicheck.__all__:
        thing = getattr(relicheck, name)
        yield name
        if inspect.isfunction(thing):
            yield from (f"{name}({argument})" for argument in arguments(thing))
        elif inspect.isclass(thing):
            for owner in (cls for cls in thing.__mro__ if cls.__module__.startswith("relicheck")):
                members = {*vars(owner), *vars(owner).get("__annotations__", ())} - BETWEEN_LAYERS
                yield from (f"{name}.{m}" for m in members if not m.startswith(("_", "model_")))
    for kind in (Comparison, Estimate, Band):
        yield from (
            f"Result.measures: {kind.__name__}.{key}"
            for key in kind.__annotations__
            if key != "looks"
        )
    yield f"testing.{testing.assert_agrees.__name__}"
    for module, classes in re.findall(
        r"^\| `(\w+)` \| (`[A-Z].*) \|$", page("python"), re.MULTILINE
    ):
        for name in re.findall(r"`(\w+)`", classes):
            fields = getattr(
                importlib.import_module(f"relicheck.scenarios.{module}"), name
            ).model_fields
            yield from (f"scenarios.{module}.{name}.{field}" for field in fields)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield name
        yield from (
            f"{name} {o}"
            for one in command.params
            for o in (*one.opts, *one.secondary_opts)
            if o.startswith("-")
        )


def json_keys():
    def paths(node, prefix):
        for row in node if isinstance(node, list) else ():
            yield from paths(row, prefix)
        for key, value in node.items() if isinstance(node, dict) else ():
            yield f"{prefix}/{key}"
            if key != "scenario":
                yield from paths(value, f"{prefix}/{key}")

    uncertain = {
        "uncertain": {
            key: {"dist": "uniform", "low": 40, "high": 80} for key in ("period", "visit_cost")
        }
    }
    results = {
        "verify generators": relicheck.verify("generators", **QUICK),
        "claim": relicheck.verify("generators", claims={"mttf": 70_000}, **QUICK),
        "optimize ore-mill": relicheck.optimize("ore-mill", method="published"),
        "optimize graded-machine": relicheck.optimize("graded-machine"),
        "optimize pipeline": relicheck.optimize("pipeline"),
        "solve standby-power": relicheck.solve("standby-power", measures="point_unavailability"),
        "optimize pressure-trip": relicheck.optimize("pressure-trip", measures="unavailability"),
        "optimize conveyor-parts": relicheck.optimize("conveyor-parts"),
        "stress": relicheck.stress(
            relicheck.load("pipeline", set=uncertain), require="cost_rate<400", draws=8, **QUICK
        ),
        "sweep": relicheck.stress("pipeline", vary={"period": [50]}, **QUICK),
        "fit": relicheck.fit(SAVED.parent / "cases" / "life-test.csv"),
    }
    for label, result in results.items():
        yield from paths(result.to_dict(), label)


PARTS = {"python": python_names, "flags": flags, "json": json_keys}


def page(name):
    return (DOCS / "reference" / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_the_surface_is_what_was_promised(part):
    promised, found = (
        set(json.loads((SAVED / "surface.json").read_text())[part]),
        set(PARTS[part]()),
    )
    assert not promised - found, "these were promised to users"
    assert not found - promised, "these are new: make them private, or promise them"


def test_every_name_and_flag_is_in_the_manual():
    manual = "".join(path.read_text(encoding="utf-8") for path in DOCS.rglob("*.md"))
    names = [name for name in relicheck.__all__ if not re.search(rf"`{name}[`(]", page("python"))]
    options = {flag.split()[-1] for flag in flags()} - {"-o"}
    assert (
        names + [flag for flag in options if not re.search(rf"(?<![\w-]){flag}(?![\w-])", manual)]
        == []
    )


@pytest.mark.parametrize("path", sorted(SAVED.glob("format-*/*.json")), ids=lambda path: path.stem)
def test_a_saved_result_is_a_scenario_that_means_the_same(path):
    def holds(new, old):
        if isinstance(old, dict):
            return all(key in new and holds(new[key], value) for key, value in old.items())
        if isinstance(old, list):
            return len(new) == len(old) and all(map(holds, new, old))
        return new == old

    saved = json.loads(path.read_text(encoding="utf-8"))
    result = relicheck.solve(path)
    assert holds(result.scenario.to_dict(), saved["scenario"])
    for name, measure in saved["measures"].items():
        assert result.measures[name].analytic == pytest.approx(measure["analytic"], rel=1e-3)


if __name__ == "__main__":
    file = SAVED / "surface.json"
    old = json.loads(file.read_text()) if file.exists() else {}
    new = {part: sorted({*old.get(part, ()), *find()}) for part, find in PARTS.items()}
    file.write_text(json.dumps(new, indent=0) + "\n")
