"""Which of a user's own measures are shares, whose claims near 1 are judged on the complement.

A probability is one by its type, and `upper_bound` declares any other. A number that is left
undeclared counts as a share if its claim is near 1 and its runs all lie from 0 to 1. That errs
towards the narrower band, and the result says which measures were judged so.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from relicheck.arrays import Floats
from relicheck.compare.judging import check_names
from relicheck.compare.settings import Settings
from relicheck.compare.verdict import is_near_bound
from relicheck.simulate.experiment import Experiment, Measure

# A sum of times up may pass the total time by rounding.
BOUND_TOL = 1e-9


def with_upper_bounds(
    experiment: Experiment, settings: Settings, run_values: Callable[[], Mapping[str, Floats]]
) -> tuple[Experiment, tuple[str, ...]]:
    """The experiment with its shares marked, and notes on what may be a percentage.

    `run_values` gives each run's value by measure. It is called only if a claim needs it.
    """
    claims, declared = settings.claims or {}, settings.upper_bound or {}
    check_names(declared, claims)
    doubtful = [
        one.name
        for one in experiment.measures
        if one.kind != "probability"
        and one.name not in declared
        and any(is_near_bound(claims[one.name], bound) for bound in (1, 100))
    ]
    values = run_values() if doubtful else {}

    def lie_within(bound: float) -> Iterator[str]:
        for name in doubtful:
            is_inside = values[name].min() >= 0 and values[name].max() <= bound * (1 + BOUND_TOL)
            if is_inside and is_near_bound(claims[name], bound):
                yield name

    shares = set(lie_within(1))

    def marked(measure: Measure) -> Measure:
        is_share = measure.kind == "probability" or measure.name in shares
        bound = declared.get(measure.name, float(is_share))
        is_near = bound > 0 and is_near_bound(claims[measure.name], bound)
        return replace(measure, complement_of=bound) if is_near else measure

    notes = tuple(
        f"If {name} is a percentage, a tolerance on its own value proves little: "
        "give upper_bound=100 to judge its complement."
        for name in lie_within(100)
    )
    return replace(experiment, measures=tuple(map(marked, experiment.measures))), notes
