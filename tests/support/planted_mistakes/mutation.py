"""Mutation testing: a mistake written into the source of one engine, for a replay to find."""

import inspect
import textwrap
from collections.abc import Callable
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from unittest import mock

import numpy as np

from relicheck.simulate.models import simulator_for
from relicheck.simulate.models.redundancy import kernel as redundancy_kernel
from relicheck.simulate.models.wear import kernel as wear_kernel
from relicheck.simulate.models.wear import pairing as wear_pairing

TIMING, LOGIC, ACCOUNTING = "timing", "logic", "accounting"
# By how much the lives of a scenario are lengthened.
FACTORS = {"ordinary": 1, "highly reliable": 1e9}


def replayed(scenario, seed=0):
    return simulator_for(scenario).replay(scenario, np.random.default_rng(seed))


def mutated(owner, name, old, new):
    """A patch of a module's or a class's function, with one piece of its source replaced."""
    function = getattr(owner, name)
    function = getattr(function, "py_func", function)
    source = textwrap.dedent(inspect.getsource(function))
    assert source.count(old) == 1, f"{name} has {old!r} {source.count(old)} times"
    defined = {}
    exec(source[source.index("def ") :].replace(old, new), function.__globals__, defined)
    return mock.patch.object(owner, name, defined[name])


@contextmanager
def interpreted(module):
    """The module's kernels run as Python, and so call a mutant without being compiled again."""
    with ExitStack() as stack:
        stack.enter_context(np.errstate(all="ignore"))
        for name, function in list(vars(module).items()):
            if hasattr(function, "py_func"):
                stack.enter_context(mock.patch.object(module, name, function.py_func))
        if module is redundancy_kernel:  # NumPy refuses to add -1 to an unsigned integer
            stack.enter_context(mutated(module, "_new_state", ".copy()", ".astype(int)"))
        if module is wear_kernel:  # a long trial takes seconds in Python
            stack.enter_context(mock.patch.object(wear_pairing, "MAX_TRIAL_EVENTS", 300))
        yield


@dataclass(frozen=True)
class Mutant:
    """A mistake, and a pattern for what the first difference `shows` on either side.

    Attributes:
        scenario: Makes a scenario from the factor on its lives.
        kernel: The model's kernel module if the mistake is in that engine, or else None.
        change: The arguments of `mutated`.
    """

    scenario: Callable
    kernel: object
    kind: str
    name: str
    change: tuple
    shows: str

    @property
    def engine(self):
        return "compiled" if self.kernel else "SimPy"

    def replayed(self, factor, seed):
        with ExitStack() as stack:
            if self.kernel:
                stack.enter_context(interpreted(self.kernel))
            stack.enter_context(mutated(*self.change))
            return replayed(self.scenario(factor), seed)
