"""The ways to plant a mistake on one side of a verdict.

Every mistake comes with the value that its side then has, from the solver or a closed form. So how
far it moves the measure is known without a sample or a verdict.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from unittest import mock

import relicheck

SOLVER, SIMULATOR, SIMPY = "solver", "simulator", "SimPy"
# SimPy is hundreds of times slower than the compiled engine.
SIMPY_TOLERANCE = 0.05


@dataclass(frozen=True)
class Mistake:
    name: str
    side: str
    scenario: object
    measure: str
    right: Callable[[], float]
    wrong: Callable[[], float]
    tolerance: float = 0.01
    # What goes wrong in a simulator: the scenario as it reads it, or its code.
    changes: dict = field(default_factory=dict)
    patch: Callable = nullcontext

    @cached_property
    def values(self):
        """The value that is judged, and the true value of what is simulated."""
        right, wrong = self.right(), self.wrong()
        return (wrong, right) if self.side == SOLVER else (right, wrong)

    @property
    def shift(self):
        """As a share of the value that is judged, like the tolerance."""
        judged, simulated = self.values
        return abs(simulated / judged - 1)

    @property
    def allowed(self):
        """The verdicts that it may get. Near an edge of the band the budget may run out."""
        if self.shift > 2 * self.tolerance:
            return {"disagree"}
        return {"disagree" if self.shift > self.tolerance else "agree", "inconclusive"}

    @property
    def engine(self):
        return "simpy" if self.side == SIMPY else "compiled"

    def planted(self, seed):
        with self.patch():
            scenario = relicheck.load(self.scenario, set=self.changes)
            return self._judge(scenario, self.values[0], seed)

    def control(self, seed):
        return self._judge(self.scenario, self.right(), seed)

    def _judge(self, scenario, value, seed):
        options = {"tolerance": self.tolerance, "engine": self.engine, "seed": seed}
        result = relicheck.verify(scenario, claims={self.measure: value}, **options)
        return result.measures[self.measure]


def solved(scenario, measure, changes=None, method="precise"):
    scenario = relicheck.load(scenario, set=changes)
    return relicheck.solve(scenario, method=method, measures=measure).measures[measure].analytic


def misread(name, side, scenario, measure, changes):
    """One side works on the scenario with these changes."""
    right = partial(solved, scenario, measure)
    read = changes if side == SIMULATOR else {}
    return Mistake(name, side, scenario, measure, right, partial(right, changes), changes=read)


def approximation(name, scenario, measure):
    """The source paper's method, used where its approximation is too coarse."""
    right = partial(solved, scenario, measure)
    return Mistake(name, SOLVER, scenario, measure, right, partial(right, method="published"))


def formula(name, scenario, measure, function, tolerance=0.01, **flaw):
    """`function()` is right, and `function(**flaw)` has the mistake."""
    return Mistake(name, SOLVER, scenario, measure, function, partial(function, **flaw), tolerance)


def other_rule(name, scenario, measure, reality, wrong):
    """The compiled simulator follows a rule that the model does not have."""
    right = partial(solved, scenario, measure)
    return Mistake(name, SIMULATOR, scenario, measure, right, wrong, changes={"reality": reality})


def process(name, scenario, measure, owner, method, wrong):
    """A SimPy class gets a flawed method in place of its own of the same name."""
    right = partial(solved, scenario, measure)
    patch = partial(mock.patch.object, owner, method.__name__, method)
    return Mistake(name, SIMPY, scenario, measure, right, wrong, SIMPY_TOLERANCE, patch=patch)
