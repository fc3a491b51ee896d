"""Short ways to write `system` scenarios, and to hold their samples against known values."""

import numpy as np
import pytest

import relicheck
from relicheck.compare.intervals import columns, intervals
from relicheck.simulate.execution.runner import run_batch
from relicheck.simulate.models.system import experiments


def system(*units, **keys):
    named = [{"name": name, **unit} for name, unit in zip("ABCDEFGH", units, strict=False)]
    return relicheck.load({"model": "system", "unit": named, **keys})


def plain(scenario, engine, names):
    return [one for one in experiments(scenario, engine, frozenset(names)) if not one.rare]


def rare(scenario, names):
    return [one for one in experiments(scenario, "compiled", frozenset(names)) if one.rare]


def sampled(scenario, engine, names, events):
    """Each measure's estimate and standard error, from about so many events an experiment.

    The engine may be "rare".
    """
    found = {}
    for experiment in rare(scenario, names) if engine == "rare" else plain(scenario, engine, names):
        pilot = run_batch(experiment, np.random.default_rng(1), 4, 10**9)
        runs = max(int(4 * events / max(pilot.events, 12)), 4)
        tally = run_batch(experiment, np.random.default_rng(0), runs, 10**9)
        result = intervals(experiment, tally, 0.01)
        rows = zip(columns(experiment), result.estimate, result.standard_error, strict=True)
        found |= {measure.name: row for measure, *row in rows}
    return found


def check(scenario, expected, precision=0.015, events=1e6, engine="compiled"):
    """Each value is within four standard errors, and these are small enough to catch a mistake."""
    found = sampled(scenario, engine, expected, events)
    for name, value in expected.items():
        estimate, error = found[name]
        assert error <= precision * value + 1e-15, name
        assert estimate == pytest.approx(value, rel=1e-9, abs=4 * error + 1e-15), name
