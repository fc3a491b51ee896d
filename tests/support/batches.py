"""One seeded batch from a model's simulator, and what it must show."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

import relicheck
from relicheck.compare.intervals import columns, intervals
from relicheck.simulate.execution.runner import run_batch
from relicheck.simulate.models import simulator_for

RISK = 1e-5


class Found(NamedTuple):
    estimate: float
    low: float
    high: float

    def shows(self, value, within):
        """Whether the interval holds the value, and would not if that were off by this share."""
        return self.low <= value <= self.high and self.high - self.low < 2 * within * abs(value)


def experiment_of(scenario, engine, measures=None, *, rare=False):
    scenario = relicheck.load(scenario)
    offered = simulator_for(scenario).experiments(scenario, engine, measures)
    [experiment] = (one for one in offered if one.rare == rare)
    return experiment


def simulate(scenario, engine, runs, seed=0, measures=None, *, rare=False):
    experiment = experiment_of(scenario, engine, measures, rare=rare)
    tally = run_batch(experiment, np.random.default_rng(seed), runs, 10**9)
    found = intervals(experiment, tally, RISK)
    rows = zip(columns(experiment), found.estimate, found.low, found.high, strict=True)
    return {measure.name: Found(*row) for measure, *row in rows}


def assert_all_agree(scenario, runs, *, rare=False):
    """Hold the solver's values against each engine, given `runs` by engine."""
    solved = relicheck.solve(scenario).to_dict()
    decided = relicheck.load(scenario).with_decision(solved.get("decision", {}))
    for engine, count in runs.items():
        for name, found in simulate(decided, engine, count, rare=rare).items():
            if name not in solved["measures"]:
                continue
            value, error = (solved["measures"][name][key] for key in ("analytic", "analytic_error"))
            slack = error + 1e-9 * abs(value) + 1e-12
            if not np.isnan(found.low):
                assert found.low - slack <= value <= found.high + slack, (engine, name, found)
            elif engine == "compiled":
                # It has seen too little for an interval: a certain value, or a tiny one.
                assert abs(found.estimate - value) <= slack + 1e-3, (engine, name, found)


def hundredths(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda whole: whole / 100)


def laws(size):
    """Laws of every kind but the fixed one, with values of about this size."""
    scale, shape = hundredths(0.5, 2).map(lambda times: times * size), hundredths(0.7, 5)
    half, rate = scale.map(lambda time: time / 2), scale.map(lambda time: 1 / time)
    early = scale.map(lambda time: time / 4)
    return st.one_of(
        st.builds(dict, dist=st.just("exponential"), mean=scale),
        st.builds(dict, dist=st.sampled_from(["weibull", "gamma"]), scale=scale, shape=shape),
        st.builds(dict, dist=st.just("lognormal"), median=scale, sigma=hundredths(0.1, 1)),
        st.builds(dict, dist=st.just("uniform"), low=st.sampled_from([0, size / 3]), high=scale),
        st.builds(dict, dist=st.just("weibull"), scale=scale, shape=shape, location=half),
        st.builds(dict, dist=st.just("normal"), mean=scale, sd=half),
        st.builds(dict, dist=st.just("gompertz"), rate=rate.map(lambda r: r / 5), growth=rate),
        st.builds(dict, dist=st.just("triangular"), low=st.just(0), mode=early, high=scale),
        st.builds(dict, dist=st.just("beta"), a=shape, b=shape.map(lambda b: b / min(size, 1))),
    )


def variance_saved(first, second, measure, runs):
    """How many times smaller the variance of a difference is on one seed than on two."""
    values = np.array(
        [
            [simulate(one, "compiled", runs, seed)[measure].estimate for seed in range(20)]
            for one in (first, second)
        ]
    )
    return values.var(axis=1).sum() / (values[0] - values[1]).var()
