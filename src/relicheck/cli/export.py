"""The command that writes a model for other tools."""

from relicheck.cli.options import ScenarioArgument
from relicheck.scenarios.errors import InputError


def export(scenario: ScenarioArgument) -> None:
    """Write the Markov chain or the fault tree for other tools."""
    raise InputError(f"{scenario}: this model has nothing to export")
