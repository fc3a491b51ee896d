"""Small redundant plants for the simulators' tests, and their answers by brute force."""

import itertools
import math

import numpy as np

from relicheck.scenarios.models.redundancy import Redundancy
from relicheck.simulate.models.redundancy import experiments

# Each law with its mean.
LAWS = [
    ({"dist": "exponential", "rate": 0.5}, 2),
    ({"dist": "weibull", "scale": 3, "shape": 2}, 1.5 * math.sqrt(math.pi)),
    ({"dist": "weibull", "scale": 1, "shape": 0.5}, 2),
    ({"dist": "gamma", "shape": 0.5, "scale": 2}, 1),
    ({"dist": "lognormal", "median": 1, "sigma": 1}, math.exp(0.5)),
    ({"dist": "uniform", "low": 1, "high": 4}, 2.5),
    ({"dist": "beta", "a": 3, "b": 1}, 0.75),
    ({"dist": "fixed", "value": 1.5}, 1.5),
]


def erlang(mean, stages=3):
    return {"dist": "gamma", "shape": stages, "scale": mean / stages}


def plant(*elements, **keys):
    """A plant of full output 100 whose elements are called A, B, C and so on."""
    named = [{"name": chr(65 + index), **element} for index, element in enumerate(elements)]
    return Redundancy(**{"full_output": 100, "element": named, **keys})


def experiment(scenario, engine):
    """`engine` is simpy, compiled or rare."""
    offers = experiments(scenario, "simpy" if engine == "simpy" else "compiled", None)
    (chosen,) = [offer for offer in offers if offer.rare == (engine == "rare")]
    return chosen


def sample(scenario, engine, runs, seed=0):
    return experiment(scenario, engine).sample(np.random.default_rng(seed), runs, 10**12)


def estimate(scenario, engine, events, seed=0):
    """`lost_output` and `degraded` from about so many events, and their standard errors."""
    runs = max(int(events / (sample(scenario, engine, 3).events / 3)), 30)
    _, amounts, spans = sample(scenario, engine, runs, seed)
    spans = np.ones((runs, 1)) if spans is None else spans
    ratio = amounts.sum(axis=0) / spans.sum()
    return ratio, (amounts - ratio * spans).std(axis=0) / spans.mean() / math.sqrt(runs)


def assert_gives(scenario, engine, events, expected, precision):
    """Within four standard errors, which must be small enough for that to mean something."""
    found, error = estimate(scenario, engine, events)
    assert np.all(np.abs(found - expected) <= 4 * error + 1e-12 * found), (found, error, expected)
    assert np.all(error <= precision * np.asarray(expected)), error / expected


def loss(scenario, working):
    """The output lost with these numbers of working units, straight from the definitions."""
    full, pairs = scenario.full_output, list(zip(scenario.element, working, strict=True))
    down = {element.name for element, count in pairs if count < element.needed}
    passed = {}
    for element, count in pairs:
        capacity = count * element.unit_capacity if element.unit_capacity else full
        capacity = 0 if element.name in down else capacity
        passed[element.name] = min(full, max(capacity, element.output_when_down))
    for state in scenario.state:
        if set(state.down) == down and all(passed[name] == full for name in passed.keys() - down):
            return full - state.output
    if scenario.combine == "product":
        return full - full * math.prod(output / full for output in passed.values())
    losses = [full - output for output in passed.values()]
    return max(losses) if scenario.combine == "bottleneck" else min(full, sum(losses))


def over_all_states(scenario, unavailabilities):
    """The two measures for independent units, given a list of unavailabilities per element."""
    by_element = []
    for units in unavailabilities:
        chances = np.ones(1)
        for q in units:
            chances = np.convolve(chances, [q, 1 - q])
        by_element.append(list(enumerate(chances)))
    states = [tuple(zip(*state, strict=True)) for state in itertools.product(*by_element)]
    return mean_over(scenario, [(working, math.prod(chances)) for working, chances in states])


def mean_over(scenario, states):
    losses = np.array([loss(scenario, working) for working, _ in states])
    return np.array([losses, losses > 0]) @ [chance for _, chance in states]
