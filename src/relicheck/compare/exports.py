"""The solver's fault tree, state graph and Markov chain, for those that write or draw them."""

from relicheck.analytic.contract import Exporter
from relicheck.analytic.models import solver_for
from relicheck.scenarios.base import Scenario, ScenarioT
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models import definition_of
from relicheck.scenarios.repairable import Repairable


def exporter_for(scenario: ScenarioT) -> Exporter[ScenarioT]:
    if exporter := solver_for(scenario).exporter:
        return exporter
    raise InputError(
        f"model is {quote(scenario.model)}, which has no Markov chain or fault tree to "
        "export: `relicheck solve --json` gives its results to other tools"
    )


def plant_of(scenario: Scenario) -> Repairable:
    if plant := definition_of(scenario).plant:
        return plant(scenario)
    raise InputError(
        f"model is {quote(scenario.model)}, which has no fault tree to export: describe the "
        'plant with model = "system"'
    )
