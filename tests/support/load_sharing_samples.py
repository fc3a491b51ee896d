"""Short ways to write load-sharing scenarios, and to sample them, for the simulators' tests."""

import numpy as np
import pytest

from relicheck.scenarios.models.load_sharing import LoadSharing
from relicheck.simulate.experiment import Hits
from relicheck.simulate.models.load_sharing import experiments


def unit(name, life, repair=None, count=1):
    return {"name": name, "life": life, "repair": repair, "count": count}


def gate(name, type, *inputs, count=None):
    return {"name": name, "type": type, "inputs": inputs, "count": count}


def plant(*units, horizon=1, **keys):
    return LoadSharing(unit=units, horizon=horizon, **keys)


def standby(duty, spare, **keys):
    cold = [{"down": [], "speed": {spare["name"]: 0}}]
    return plant(duty, spare, needed=1, load=cold, **keys)


def sampled(scenario, engine, runs, measures=None, seed=0):
    """The mean and the standard error of each measure. The engine may be "rare"."""
    found = {}
    wanted = frozenset(measures) if measures else None
    for experiment in experiments(scenario, "simpy" if engine == "simpy" else "compiled", wanted):
        if experiment.rare != (engine == "rare"):
            continue
        batch = experiment.sample(np.random.default_rng(seed), runs, 10**9)
        if isinstance(batch, Hits):
            means = batch.counts / runs
            errors = np.sqrt(means * (1 - means) / runs)
        else:
            spans = np.ones((runs, 1)) if batch.denominators is None else batch.denominators
            means = batch.numerators.mean(axis=0) / spans.mean()
            errors = (batch.numerators - means * spans).std(axis=0) / spans.mean() / np.sqrt(runs)
        names = [measure.name for measure in experiment.measures]
        found.update(zip(names, zip(means, errors, strict=True), strict=True))
    return found


def assert_near(found, expected, precision):
    """Each value is within four standard errors, and these are small enough to catch a mistake."""
    for name, value in expected.items():
        mean, error = found[name]
        assert error <= precision * value, name
        assert mean == pytest.approx(value, rel=1e-9, abs=4 * error), name
