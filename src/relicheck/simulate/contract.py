"""The contract of a model's simulators."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np

from relicheck.scenarios.base import ScenarioT
from relicheck.simulate.experiment import Engine, Experiment
from relicheck.simulate.trace import Event


@dataclass(frozen=True)
class Simulator(Generic[ScenarioT]):
    """Both take a scenario that has every decision made and `reality.set` applied."""

    # An engine's Monte Carlo experiments for the named measures, or for all if given None.
    experiments: Callable[[ScenarioT, Engine, frozenset[str] | None], list[Experiment]]
    # One history from the SimPy model.
    trace: Callable[[ScenarioT, np.random.Generator], list[Event]]
