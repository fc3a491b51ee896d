"""The contract of a model's simulators."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np

from relicheck.scenarios.base import ScenarioT
from relicheck.simulate.experiment import Engine, Experiment
from relicheck.simulate.replay import Replay
from relicheck.simulate.trace import Event


@dataclass(frozen=True)
class Simulator(Generic[ScenarioT]):
    """What a model's simulators do, given a scenario with every decision made and `reality.set`.

    Attributes:
        experiments: An engine's Monte Carlo experiments for the named measures, or all if None.
        trace: One history from the SimPy model.
        replay: Both engines on the same random numbers, compared event by event.
    """

    experiments: Callable[[ScenarioT, Engine, frozenset[str] | None], list[Experiment]]
    trace: Callable[[ScenarioT, np.random.Generator], list[Event]]
    replay: Callable[[ScenarioT, np.random.Generator], Replay]
