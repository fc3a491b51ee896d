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
    from relicheck.present.batch import BatchResult
    from relicheck.present.fit import Fit
    from relicheck.present.result import Result
    from relicheck.present.stress import StressResult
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

# Where each public name lives that is not a function of `relicheck.api`.
_HOMES = {
    "BatchResult": "present.batch",
    "DecisionProcess": "analytic.mdp",
    "Fit": "present.fit",
    "InputError": "scenarios.errors",
    "Result": "present.result",
    "Scenario": "scenarios.base",
    "StressResult": "present.stress",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'relicheck' has no attribute {name!r}")
    return getattr(importlib.import_module(f"relicheck.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
