"""Tells whether a reliability or maintenance model can be trusted.

    >>> import relicheck
    >>> relicheck.verify("generators", tolerance=0.05).verdict
    'agree'

The names are imported on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING

from relicheck._version import __version__

if TYPE_CHECKING:
    from relicheck.analytic.mdp import DecisionProcess
    from relicheck.api import (
        estimate,
        fit,
        load,
        optimize,
        show,
        solve,
        stress,
        trace,
        verify,
        verify_model,
        verify_samples,
    )
    from relicheck.results.batch import BatchResult
    from relicheck.results.fit import Fit
    from relicheck.results.result import Result
    from relicheck.results.stress import StressResult
    from relicheck.scenarios.base import Scenario
    from relicheck.scenarios.errors import InputError

__all__ = [
    "BatchResult",
    "DecisionProcess",
    "Fit",
    "InputError",
    "Result",
    "Scenario",
    "StressResult",
    "__version__",
    "estimate",
    "fit",
    "load",
    "optimize",
    "show",
    "solve",
    "stress",
    "trace",
    "verify",
    "verify_model",
    "verify_samples",
]

# The module of each public name that is not a function of `relicheck.api`.
_MODULES = {
    "BatchResult": "results.batch",
    "DecisionProcess": "analytic.mdp",
    "Fit": "results.fit",
    "InputError": "scenarios.errors",
    "Result": "results.result",
    "Scenario": "scenarios.base",
    "StressResult": "results.stress",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'relicheck' has no attribute {name!r}")
    return getattr(importlib.import_module(f"relicheck.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
