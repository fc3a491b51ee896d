"""Simulations whose true values are known, on which the verdict's error rates are counted.

A user's simulator has a closed form. A scenario has the solver, which shares no logic with the
simulators and whose own error must be far below the distance at which claims are placed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import relicheck
from relicheck.compare.settings import Settings
from relicheck.compare.studies import experiments_by_engine, solve_as_asked
from relicheck.simulate.custom import from_samples
from support.error_rates import Trial
from support.load_sharing_samples import unit
from support.redundancy_queues import chain, product_form
from support.shorthand import exponential, weibull
from support.wear_scenarios import LEAVE, RENEW, REPLACE, one_subsystem, renew_from

SOLVER_ERROR = 2e-5


@dataclass(frozen=True)
class Solved:
    """A scenario, with the measures to follow (all that are judged, if none are named)."""

    source: object
    measures: tuple[str, ...] | None = None
    engine: str = "both"
    rare: bool = False
    closed_form: dict[str, float] | None = None

    @cached_property
    def truths(self):
        if self.closed_form:
            return self.closed_form
        values = {name: one for name, one in self._solution.measures.items() if name != "output"}
        assert all(error <= SOLVER_ERROR * abs(value) for value, error in values.values()), values
        return {name: float(value) for name, (value, _) in values.items()}

    @cached_property
    def offers(self):
        scenario = relicheck.load(self.source)
        if not self.closed_form:
            scenario = scenario.with_decision(self._solution.decision)
        offers = experiments_by_engine(scenario, Settings.of(engine=self.engine), self.measures)
        return {
            engine: [one for one in offered if one.rare == self.rare]
            for engine, offered in offers.items()
        }

    @cached_property
    def _solution(self):
        settings = Settings.of(tolerance=5 * SOLVER_ERROR, measures=self.measures)
        return solve_as_asked(relicheck.load(self.source), settings)


@dataclass(frozen=True)
class Own:
    """A user's model. `draw(rng, runs)` gives the samples that `verify_samples` would take."""

    draw: Callable
    truth: float

    @property
    def truths(self):
        return {"value": self.truth}

    @cached_property
    def offers(self):
        experiment = self._experiment(np.random.default_rng(0), 1)
        return {"simulator": [replace(experiment, sample=self._sample)]}

    def _sample(self, rng, runs, max_events):
        return self._experiment(rng, runs).sample()

    def _experiment(self, rng, runs):
        return from_samples(self.draw(rng, runs), ["value"])[0]


def lognormal(sigma):
    return Own(lambda rng, runs: rng.lognormal(0, sigma, runs), math.exp(sigma**2 / 2))


def rare_cost(chance):
    """An everyday cost that varies a little, and a rare one that doubles the mean."""
    return Own(lambda rng, runs: rng.normal(1, 0.1, runs) + (rng.random(runs) < chance) / chance, 2)


def _few_spans(rng, runs):
    return np.column_stack([rng.exponential(1, runs), rng.random(runs) < 0.02])


NORMAL = Own(lambda rng, runs: rng.normal(1, 1, runs), 1)
FEW_HITS = Own(lambda rng, runs: rng.random(runs) < 0.02, 0.02)
FEW_EVENTS = Own(lambda rng, runs: rng.exponential(1, runs) * (rng.random(runs) < 0.02), 0.02)
FEW_SPANS = Own(_few_spans, 50)
PARETO = Own(lambda rng, runs: rng.pareto(1.5, runs), 2)


def _sharing(*units):
    keys = {"horizon": 8760, "needed": 2, "sharing_exponent": 1}
    return {"model": "load-sharing", "unit": units, **keys}


def _rare_missions(law):
    """Three of four units must be down at once, which takes ten million missions or more."""
    units = unit("A", law(60_000), exponential(18), 3), unit("B", law(300_000), exponential(9))
    measures = ("unreliability", "cut_set[A,A,A]", "cut_set[A,A,B]")
    return Solved(_sharing(*units), measures, "compiled", rare=True)


def _rare_cycles(law, count):
    units = unit("A", law(60_000), exponential(18), count)
    return Solved(_sharing(units), ("mttf",), "compiled", rare=True)


def _wearing_out(scale):
    return weibull(scale, 1.5)


# A liner that lasts 1,000 h ± 5%, in series with a controller that ends one life in 30. The mean of
# the lesser of two lives, one of them exponential, follows from the other's Laplace transform.
_LINER = unit("liner", {"dist": "gamma", "shape": 400, "scale": 2.5})
EARLY_FAILURE = Solved(
    _sharing(_LINER, unit("controller", exponential(30_000))),
    ("mttf",),
    closed_form={"mttf": 30_000 * (1 - (1 + 2.5 / 30_000) ** -400)},
)


def _mill(*elements):
    named = [{"name": f"element {number}", **item} for number, item in enumerate(elements)]
    return {"model": "redundancy", "full_output": 100, "element": named}


_PUMPS = {"life": weibull(400, 1.8), "repair": exponential(80), "units": 2}
_SCREEN = {"life": exponential(300), "repair": exponential(30), "output_when_down": 98}
# It takes a third of the loss, and fails once in 1,000 cycles of the screen.
_TRANSFORMER = {"life": exponential(330_000), "repair": exponential(300)}

_KEEPS = {"keeps": 0.3}
WEAR = Solved(one_subsystem(policy=renew_from(0.3)))
NEVER_NEW = one_subsystem(action=[LEAVE, RENEW | _KEEPS, REPLACE | _KEEPS], policy=renew_from(0.4))
# One period in 2,000 ends in a failure, and these take a tenth of the income.
COSTLY_WEAR = one_subsystem(
    failure={"rate": 0.0005, "wear_exponent": 0},
    action=[LEAVE, RENEW, REPLACE | {"cost": 15_000}],
    policy=renew_from(0.3),
)


def _section(*objects, **keys):
    named = [{"name": f"object {number}", **item} for number, item in enumerate(objects)]
    return {"model": "inspection", "period": 1, "object": named, **keys}


_FOUND = {"inspection_cost": 0.1, "repair_cost": 100, "loss_rate": 10}
_VALVE = _FOUND | {"life": weibull(15, 2), "detection": 0.8}
_LINE = _FOUND | {"length": 1, "damage_rate": 0.1}
_CROSSING = {"life": exponential(2000), "prevention_cost": 1, "repair_cost": 4000, "loss_rate": 10}
MANY_OBJECTS = Solved(_section(*[_FOUND | {"life": exponential(100)}] * 200), ("cost_rate",))


def _system(*units, **keys):
    return {"model": "system", "unit": units, **keys}


_SPARED = {"name": "pump", "count": 2, "running": 1, "start_failure": 0.1, "mttf": 20, "mttr": 4}
_TESTED = {"name": "valve", "count": 2, "mttf": 60, "mttr": 1, "test": {"interval": 10}}
STATION = Solved(
    _system(_SPARED, _TESTED, crews=1, horizon=30),
    ("unavailability", "failure_frequency", "unreliability"),
)
_BEARING = {"name": "bearing", "life": weibull(10, 2.5), "preventive_cost": 1, "failure_cost": 8}
BEARING = Solved({"model": "replacement", "part": [_BEARING | {"interval": 6}]})
GENERATORS = Solved(relicheck.load("generators", set={"unit.*.repair.rate": 0.002}))
MODELS = (
    Trial("load-sharing", GENERATORS, 0.15, 120_000, second_opinion=250),
    Trial("redundancy", Solved(_mill(_PUMPS, _SCREEN)), 0.1, 120_000, second_opinion=4000),
    Trial("wear", WEAR, 0.1, 400_000, second_opinion=4000),
    Trial("inspection", Solved(_section(_VALVE, line=_LINE)), 0.1, 120_000, second_opinion=3000),
    Trial("system", STATION, 0.15, 240_000, second_opinion=4000),
    Trial("replacement", BEARING, 0.1, 120_000, second_opinion=3000),
)
HARD_SCENARIOS = (
    Trial("mttf with rare early failures", EARLY_FAILURE, 0.02, 10_000, 200, second_opinion=60),
    Trial(
        "mill with a rare long stop",
        Solved(_mill(_SCREEN, _TRANSFORMER), ("lost_output",)),
        0.5,
        600_000,
        seeds=200,
        second_opinion=3000,
    ),
    Trial(
        "wear with a rare large loss",
        Solved(COSTLY_WEAR, ("income_rate",)),
        0.07,
        800_000,
        seeds=200,
        second_opinion=4000,
    ),
    Trial("wear after a warm-up", Solved(NEVER_NEW, None, "compiled"), 0.1, 400_000, 200),
    Trial("graded wear", Solved("graded-machine", ("income_rate",), "compiled"), 0.1, 200_000, 200),
    Trial(
        "inspection with a rare large loss",
        Solved(_section(_VALVE, _CROSSING), ("cost_rate",)),
        0.1,
        200_000,
        seeds=200,
        second_opinion=7000,
    ),
    Trial("total of 200 objects", MANY_OBJECTS, 0.005, 4_000_000, 60, second_opinion=75_000),
)


def _rare_unavailability(scenario):
    return Solved(scenario, ("unavailability",), "compiled", rare=True)


def _dependent(scenario, truths):
    closed_form = dict(zip(("lost_output", "degraded"), map(float, truths), strict=True))
    return Solved(scenario, None, "compiled", rare=True, closed_form=closed_form)


_AGEING = {"life": weibull(1000, 1.5), "repair": exponential(1), "units": 3}
_ONE_CREW = _dependent(*product_form([[1000 * math.gamma(5 / 3)] * 3], _AGEING, crews=1))
_BOTH_KEYS = _dependent(*chain((3, 3000, 1, 0), crews=2, common_cause=1e-4))
_CHANNELS = {"name": "channel", "count": 3, "needed": 2, "mttf": 2e7, "mttr": 8, "beta": 0.02}
_TRIP = _system(_CHANNELS | {"diagnostic_coverage": 0.6, "test": {"interval": 4380}})
_LONG_REPAIRS = {
    "name": "pump",
    "count": 3,
    "mttf": 1e4,
    "repair": {"dist": "lognormal", "median": 2, "sigma": 0.8},
}
_QUEUE = _system(_LONG_REPAIRS, crews=1)
_TRAINS = _system(
    *({"name": name, "probability": 1e-4 * (1 + n)} for n, name in enumerate("ABCDE")),
    diagram=[["in", "A", "C", "out"], ["in", "B", "D", "out"], ["A", "E", "D"], ["B", "E", "C"]],
)
_SIX_UNITS = relicheck.load("ore-mill", set={"element.*.units": 6})
RARE_EVENTS = (
    Trial("missions, exponential lives", _rare_missions(exponential), 0.1, 250_000, 400),
    Trial("missions, Weibull lives", _rare_missions(_wearing_out), 0.1, 200_000, 400),
    Trial("mttf, exponential lives", _rare_cycles(exponential, 4), 0.1, 220_000, 400),
    Trial("mttf, Weibull lives", _rare_cycles(_wearing_out, 3), 0.1, 900_000, 400),
    Trial("redundant mill", Solved(_SIX_UNITS, None, "compiled", rare=True), 0.1, 3_500_000, 400),
    Trial("redundant units, one crew", _ONE_CREW, 0.1, 1_000_000, 400),
    Trial("redundant units, crews and a common cause", _BOTH_KEYS, 0.1, 600_000, 400),
    Trial("voted trip function", _rare_unavailability(_TRIP), 0.1, 400_000, 400),
    Trial("one crew, lognormal repairs", _rare_unavailability(_QUEUE), 0.2, 3_000_000, 200),
    Trial("top event of a bridge", _rare_unavailability(_TRAINS), 0.1, 60_000, 400),
)
OWN_MODELS = (
    Trial("normal", NORMAL, 0.1, 12_000, 500),
    Trial("probability 0.02", FEW_HITS, 0.4, 6000, 500),
    Trial("lognormal, σ = 1", lognormal(1), 0.1, 12_000, 500),
    Trial("lognormal, σ = 2", lognormal(2), 0.3, 60_000),
    Trial("lognormal, σ = 3", lognormal(3), 0.3, 60_000),
    Trial("98% of the values 0", FEW_EVENTS, 0.4, 24_000, 500),
    Trial("98% of the denominators 0", FEW_SPANS, 0.4, 12_000, 500),
    Trial("a large cost in 1 run of 100", rare_cost(0.01), 0.3, 12_000, 500),
)
# The method claims nothing for these. They are measured to show what then happens.
BEYOND_THE_METHOD = (
    Trial("a large cost in 1 run of 1,000", rare_cost(0.001), 0.2, 12_000, 300),
    Trial("Pareto with infinite variance", PARETO, 0.3, 12_000, 300),
)
