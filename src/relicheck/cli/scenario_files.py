"""The commands that help to write a scenario: the bundled examples, and the JSON Schema."""

import tomllib
from json import dumps
from typing import Annotated

import typer

from relicheck.cli.outputs import write_utf8
from relicheck.scenarios.errors import InputError, quote, suggest


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="One to print.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """List the bundled scenarios, or print one to start from."""
    from relicheck.present import terminal
    from relicheck.present.blocks import Grid
    from relicheck.present.files import as_json
    from relicheck.scenarios.reading import files

    texts = files.examples()
    if name is not None:
        if name not in texts:
            raise InputError(f"there is no example called {quote(name)}: {suggest(name, texts)}")
        write_utf8(as_json(tomllib.loads(texts[name])) if json else texts[name])
        return
    keys = ("name", "model", "title")
    rows = [{"name": name} | tomllib.loads(text) for name, text in texts.items()]
    if json:
        listing = [{key: row[key] for key in keys} for row in rows]
        write_utf8(as_json({"format": 1, "examples": listing}))
    else:
        hint = "To start from one: relicheck examples generators > plant.toml"
        terminal.show([Grid("", keys, [[row[key] for key in keys] for row in rows], "lll", hint)])


def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from relicheck.scenarios.schema import json_schema

    write_utf8(dumps(json_schema(), indent=2) + "\n")
