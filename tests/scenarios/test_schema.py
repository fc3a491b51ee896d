"""The JSON Schema, and the reference page that is made from it.

`python tests/scenarios/test_schema.py` rewrites the page's generated parts.
"""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

import relicheck
from relicheck.cli import app
from relicheck.compare.settings import Settings
from relicheck.scenarios import limits
from relicheck.scenarios.base import Reality, Scenario
from relicheck.scenarios.models import MODELS, definition_named
from relicheck.scenarios.overrides import override
from relicheck.scenarios.reading import files
from relicheck.scenarios.schema import json_schema
from relicheck.simulate.models.redundancy.system import MAX_UNITS

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs/reference/scenario.md"
SCHEMA = json_schema()
DEFINITIONS = SCHEMA["$defs"]
VALIDATOR = Draft202012Validator(SCHEMA)
TEXTS = files.examples() | {
    path.stem: path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("tests/cases/*.toml"))
}
FIXED = {"dist": "fixed", "value": 1}


def is_valid(name, changes):
    data = tomllib.loads(TEXTS[name])
    return VALIDATOR.is_valid(
        override(definition_named(data["model"]).scenario, data, changes, "test")
    )


def test_the_command_prints_a_schema():
    assert json.loads(CliRunner().invoke(app, ["schema"]).stdout) == SCHEMA
    Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("name", TEXTS)
def test_every_scenario_is_valid_as_written_and_as_resolved(name):
    data = tomllib.loads(TEXTS[name])
    VALIDATOR.validate(data)
    VALIDATOR.validate(relicheck.load(data).to_dict())


def test_a_fitted_scenario_is_valid(cases):
    law = {"records": str(cases / "life-test.csv"), "dist": "weibull"}
    VALIDATOR.validate(relicheck.load("generators", set={"unit.*.life": law}).to_dict())


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("generators", {"unit": "units.csv", "$schema": "relicheck.schema.json"}),
        ("ore-mill", {"element": {"table": "mill.xlsx", "sheet": "Stages"}}),
        ("pipeline", {"object.*.life": {"records": "log.csv", "dates": "day-first"}}),
        ("generators", {"uncertain": {"unit.G1.life.shape": FIXED, "reality": {"x": FIXED}}}),
        ("generators", {"unit.G1.mttf": 5, "unit.*.mttr": 1, "unit.G2.life.eta": 2}),
        ("pipeline", {"object.*.life": {"dist": "lognormal", "mean": 5, "sd": 1}}),
        ("mill-wear", {"subsystem.pump.on_failure": "wait", "policy": {}}),
    ],
)
def test_other_spellings_are_valid(name, changes):
    assert is_valid(name, changes)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("generators", {"model": "other"}),
        ("generators", {"horizn": 1}),
        ("generators", {"unit.G1.life.shape": -1}),
        ("generators", {"unit.G1.life": {"scale": 1, "shape": 1}}),
        ("generators", {"unit": {"table": "units.csv", "shet": "a"}}),
        ("generators", {"uncertain": {"horizon": 5}}),
        ("generators", {"unit.G1.mttf": -1}),
        ("generators", {"unit.G1.life": {"dist": "weibull", "eta": 1}}),
        ("generators", {"unit.G1.life": {"dist": "lognormal", "mean": 1}}),
        ("pipeline", {"line.detection": 1.5}),
        ("mill-wear", {"cells": 1}),
    ],
)
def test_mistakes_are_invalid(name, changes):
    assert not is_valid(name, changes)


def kind_of(node):
    """What a value may be, in words."""
    if "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        return {"Law": "law", "LawSource": "", "TableSource": "file"}.get(name, "table")
    if choices := node.get("anyOf") or node.get("oneOf") or node.get("allOf"):
        return " or ".join(filter(None, dict.fromkeys(map(kind_of, choices))))
    if "const" in node or "enum" in node:
        return ", ".join(f"`{json.dumps(word)}`" for word in node.get("enum") or [node["const"]])
    signs = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
    bounds = [f"{sign} {node[key]:g}" for key, sign in signs.items() if node.get(key, 1e9) < 1e9]
    words = {"string": "text", "array": "list", "object": "table", "boolean": "true or false"}
    words |= {"number": "number", "integer": "whole", "null": ""}
    return f"{words[node['type']]} {', '.join(bounds)}".strip().replace("text or file", "file")


def links(node):
    return re.findall(r'"#/\$defs/(\w+)"', json.dumps(node))


def tables(name, path, skipped, shown):
    """A definition's keys, and then those of the tables within it."""
    shown.add(name)
    definition = DEFINITIONS[name]
    keys = {key: node for key, node in definition["properties"].items() if key not in skipped}
    lead = definition["description"].split("\n")[0]
    lines = [f"`{path}`: {lead}" if path else lead, "", "| key | value | default | meaning |"]
    lines.append("| --- | --- | --- | --- |")
    usual = [choice["anyOf"][0]["required"][0] for choice in definition.get("allOf", ())]
    for key, node in keys.items():
        default = (
            "" if node.get("default") in (None, [], {}) or key == "reality" else node["default"]
        )
        default = f"`{json.dumps(default)}`" if default != "" else ""
        default = "required" if key in (*definition.get("required", ()), *usual) else default
        meaning = re.sub(r"\{.*\}|\[\[.*\]\]", r"`\g<0>`", node.get("description", "see below"))
        kind = kind_of(node).replace("text or file", "file")
        lines.append(f"| `{key}` | {kind} | {default} | {meaning} |")
    yield "\n".join(lines)
    for key, node in keys.items():
        for inner in links(node):
            if inner not in shown:
                own = Reality.model_fields if key == "reality" else ()
                yield from tables(inner, f"{path}.{key}".strip("."), own, shown)


def limit_rows():
    megabytes = limits.MEGABYTE
    with pytest.raises(relicheck.InputError) as events:
        Settings.of(max_events=10**30)
    return {
        "scenario file": f"{limits.MAX_SCENARIO_BYTES // megabytes} MB",
        "levels of nested tables and lists": limits.MAX_NESTING,
        "entries of one list or table, such as `unit` or `gate`": limits.MAX_ENTRIES,
        "units of a `load-sharing` or `system` scenario": limits.MAX_UNITS,
        "units of a `redundancy` plant that is simulated": MAX_UNITS,
        "any one count of units, crews or visits": limits.MAX_COUNT,
        "values in one range of a `system`, for `optimize`": limits.MAX_CHOICES,
        "size of any number": f"{limits.MAX_MAGNITUDE:g}",
        "a lognormal law's `sigma`": limits.MAX_SIGMA,
        "CSV or xlsx file": f"{limits.MAX_TABLE_BYTES // megabytes} MB",
        "xlsx file, unpacked": f"{limits.MAX_UNPACKED_BYTES // megabytes} MB",
        "rows of a table": limits.MAX_ROWS,
        "cells of a table": limits.MAX_CELLS,
        "rows above the headings": limits.MAX_TITLE_ROWS,
        "groups of records": limits.MAX_GROUPS,
        "an age in records, unless 0": "{:g} to {:g}".format(*limits.RECORD_TIMES),
        "simulated events (`--max-events`)": str(events.value).split()[-1],
    }


def generated_parts():
    shown = {
        "Law",
        "UncertainKeys",
        "Fitted",
        "TableSource",
        "LawSource",
        *links(DEFINITIONS["Law"]),
    }
    laws = [name for name in links(DEFINITIONS["Law"]) if name != "LawSource"]
    parts = {
        "laws": [text for name in laws for text in tables(name, name.lower(), ["dist"], shown)],
        "records": [*tables("LawSource", "", (), shown)],
        "tables": [*tables("TableSource", "", (), shown)],
        "fitted": [*tables("Fitted", "fitted", (), shown)],
    }
    common = {*Scenario.model_fields, "$schema"} - {"reality"}
    for model in MODELS:
        parts[model] = [*tables(definition_named(model).scenario.__name__, "", common, shown)]
    assert shown == DEFINITIONS.keys()
    rows = (f"| {k} | {v if isinstance(v, str) else f'{v:,}'} |" for k, v in limit_rows().items())
    parts["limits"] = ["\n".join(["| what | at most |", "| --- | --- |", *rows])]
    return {name: "\n\n".join(texts) for name, texts in parts.items()}


def rewritten(page):
    for name, text in generated_parts().items():
        start = page.index(mark := f"<!-- generated: {name} -->\n") + len(mark)
        page = f"{page[:start]}{text}\n{page[page.index('<!-- end -->', start) :]}"
    return page


def test_the_reference_page_has_every_key_and_limit():
    page = PAGE.read_text(encoding="utf-8")
    assert page == rewritten(page), f"run python {Path(__file__).relative_to(ROOT)}"
    for key in (*Scenario.model_fields, *(f"reality.{key}" for key in Reality.model_fields)):
        assert f"| `{key}` |" in page


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
