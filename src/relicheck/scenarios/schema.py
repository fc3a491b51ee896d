"""The JSON Schema of scenario files, generated from the classes that validate them.

It covers each key alone. Rules between keys, such as that a name must exist, are left to `load`.
"""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema
from pydantic_core.core_schema import ModelSchema

from relicheck.scenarios.base import Scenario
from relicheck.scenarios.contract import Definition
from relicheck.scenarios.models import MODELS, definition_named
from relicheck.scenarios.reading.references import LawSource
from relicheck.scenarios.reading.sources import TableSource
from relicheck.scenarios.spec import Spec

Schema = dict[str, Any]
# pydantic leaves these names on a bound that was added to an annotated type.
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


class _WithForms(GenerateJsonSchema):
    """Adds the keys of a table's other forms, any of which may stand for a required key."""

    def model_schema(self, schema: ModelSchema) -> Schema:
        table = super().model_schema(schema)
        forms = schema["cls"].forms
        for form in forms:
            table["properties"] |= form.model_json_schema()["properties"]
        for key in list(table.get("required", ())):
            if others := [[*form.model_fields] for form in forms if key in form.replaces]:
                table["required"].remove(key)
                choices = [{"required": keys} for keys in ([key], *others)]
                table.setdefault("allOf", []).append({"anyOf": choices})
        return table


def json_schema() -> Schema:
    classes = {model: definition_named(model).scenario for model in MODELS}
    specs: list[type[Spec]] = [*classes.values(), LawSource, TableSource]
    _, whole = models_json_schema(
        [(spec, "validation") for spec in specs], schema_generator=_WithForms
    )
    definitions = whole["$defs"]
    first, *_ = classes.values()
    distribution = definitions[first.__name__]["properties"]["uncertain"]["additionalProperties"]
    definitions = _plain(definitions, distribution)
    for member in distribution["oneOf"]:
        definitions[member["$ref"].rpartition("/")[2]].setdefault("required", []).insert(0, "dist")
    definitions["Law"] = {"anyOf": [*distribution["oneOf"], _link("LawSource")]}
    definitions["UncertainKeys"] = {
        "type": "object",
        "additionalProperties": {"anyOf": [_link("Law"), _link("UncertainKeys")]},
    }
    for model in MODELS:
        _add_spellings(definition_named(model), definitions)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "relicheck scenario",
        "type": "object",
        "required": ["model"],
        "properties": {"model": {"enum": [*MODELS], "description": "which of the models this is"}},
        "allOf": [
            {
                "if": {"properties": {"model": {"const": model}}, "required": ["model"]},
                "then": _link(spec.__name__),
            }
            for model, spec in classes.items()
        ],
        "$defs": definitions,
    }


def _link(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _plain(node: Any, distribution: Schema) -> Any:
    """Standard keywords only, and one named definition for all copies of the distributions."""
    if isinstance(node, list):
        return [_plain(entry, distribution) for entry in node]
    if not isinstance(node, dict):
        return node
    if node.get("oneOf") == distribution["oneOf"]:
        node = {key: value for key, value in node.items() if key not in distribution} | _link("Law")
    return {
        key: _plain(value, distribution)
        for key, value in node.items()
        if key not in _BOUNDS and not (key == "title" and isinstance(value, str))
    } | {name: node[key] for key, name in _BOUNDS.items() if key in node}


def _add_spellings(model: Definition[Scenario], definitions: Schema) -> None:
    """What a file may hold beyond the fields, because it is rewritten before validation."""
    keys = definitions[model.scenario.__name__]["properties"]
    for name in model.tables:
        _widen(keys, name, {"type": "string"}, _link("TableSource"))
    keys["uncertain"] |= definitions["UncertainKeys"]
    for table, key, other in model.spellings(keys):
        own = definitions[table.__name__]["properties"]
        if key in own:
            _widen(own, key, other)
        else:
            own[key] = other
    keys["$schema"] = {"type": "string"}


def _widen(keys: Schema, key: str, *others: Schema) -> None:
    words = {word: keys[key].pop(word) for word in ("description", "default") if word in keys[key]}
    keys[key] = {"anyOf": [keys[key], *others], **words}
