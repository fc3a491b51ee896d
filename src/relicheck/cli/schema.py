"""The command that prints the JSON Schema of scenario files."""

import json

from relicheck.cli.outputs import write_utf8


def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from relicheck.scenarios.schema import json_schema

    write_utf8(json.dumps(json_schema(), indent=2) + "\n")
