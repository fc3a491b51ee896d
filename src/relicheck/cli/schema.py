"""The command that prints the JSON Schema of scenario files."""

import json
import sys


def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from relicheck.scenarios.schema import json_schema

    sys.stdout.write(json.dumps(json_schema(), indent=2) + "\n")
