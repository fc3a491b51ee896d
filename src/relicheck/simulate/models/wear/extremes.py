"""How much a rare turn of events can add to a run's expected failures.

An interval allows for one such event that its sample has missed. Allowing a whole failure for it
would need as many periods as counting failures does, where a failure is far less likely than that
even after the worst period that can be expected.
"""

import math

from relicheck.simulate.models.wear.subsystems import MAX_VARIATE, WearingModel

# The quantile of every draw in a bad stretch of periods, and that of each in the one worst period.
# A rarer draw adds less than a thousandth to the least failure rate that is judged.
BAD_QUANTILE, WORST_QUANTILE = 0.99, 1 - 1e-9
MAX_DESCENT_STEPS = 50  # towards the highest wear of a bad stretch. Each gives a bound on it


def max_missed_failures(model: WearingModel) -> float:
    """A whole run at the risk of a bad stretch, and the worst period on top: at most one."""
    if model.noise or model.persistence:  # one rare draw can then spoil many periods
        return float(model.can_fail)
    bad = 1.0
    for _ in range(MAX_DESCENT_STEPS):
        bad, earlier = _highest_start(model, bad, BAD_QUANTILE), bad
        if bad == earlier:
            break
    worst = _highest_start(model, bad, WORST_QUANTILE)
    bad_hazard, worst_hazard = (
        model.cumulative_hazard(wear, _speed(model, quantile), model.period)
        for wear, quantile in ((bad, BAD_QUANTILE), (worst, WORST_QUANTILE))
    )
    return min(model.periods * bad_hazard + worst_hazard, 1.0)


def _highest_start(model: WearingModel, wear: float, quantile: float) -> float:
    """The most wear after the next action, from at most this and with draws up to a quantile."""
    found = 1 - (1 - wear) / (1 + _speed(model, quantile) * model.period)
    left = []
    for steps in (model.working, model.failed):
        ends = [*(step.wear for step in steps[1:]), math.inf]
        left += [
            min(found, end) * step.keeps.quantile(quantile)
            for step, end in zip(steps, ends, strict=True)
            if step.wear <= found
        ]
    return min(max(left), 1.0)


def _speed(model: WearingModel, quantile: float) -> float:
    return min(model.wear_speed.quantile(quantile), MAX_VARIATE)
