"""Notes on how a system's keys were read, where a file that is valid may well mean otherwise."""

from collections.abc import Iterator

from relicheck.scenarios.blocks import Block
from relicheck.scenarios.distributions import DistributionSpec, Exponential
from relicheck.scenarios.errors import quote, some_of
from relicheck.scenarios.repairable import Repairable, structure_of

# A mean life below this share of the repair time or the test interval looks like a failure rate.
MIN_LIFE_SHARE = 1e-3
ONE_INSTANT = (
    "Under proof tests the probability rises and falls, and point_unavailability is that of one "
    "instant, which may be just after a test. For PFDavg give --measure mean_unavailability."
)


def notes_on(plant: Repairable) -> Iterator[str]:
    yield from _on_votes(plant)
    blocks = plant.unit
    lost = [quote(b.name) for b in blocks if b.life and not (b.repair or b.test)]
    if lost and any(block.repair or block.test for block in blocks):
        yield (
            f"With no repair and no test, these are failed for good in the long run: "
            f"{some_of(lost)}. Give mttr if they are repaired."
        )
    if seen := [quote(b.name) for b in blocks if b.test and b.running == b.count]:
        yield (
            f"Under `running` only a waiting unit's failure is hidden, and none waits in "
            f"{some_of(seen)}. Leave `running` out if failures stay hidden until the test."
        )
    if brief := [quote(block.name) for block in blocks if _looks_like_a_rate(block)]:
        yield (
            f"The mean life is tiny beside the repair time or the test interval in "
            f"{some_of(brief)}. If that number is a failure rate, mttf is its inverse."
        )


def _on_votes(plant: Repairable) -> Iterator[str]:
    voted = structure_of(plant).voted
    unstated = [block for block in plant.unit if block.needed is None]
    # A block with capacities says by those how many of its units the full output takes.
    if redundant := [
        f"{quote(b.name)} (1 of {b.count})"
        for b in unstated
        if b.name in voted and (b.running or b.count) > 1 and b.capacity is None
    ]:
        yield (
            f"With no `needed`, a block is up while any one of its units works: "
            f"{some_of(redundant)}. Give `needed` to say how many it takes."
        )
    under_or = {name for gate in plant.gate if gate.type == "or" for name in gate.inputs}
    if fatal := [
        quote(b.name) for b in unstated if b.name in under_or - voted.keys() and b.count > 1
    ]:
        yield (
            f"With no `needed`, any one failed unit of a block fires an OR gate: {some_of(fatal)}. "
            "Give `needed = 1` if its units are redundant."
        )
    if idle := [quote(b.name) for b in plant.unit if (b.needed or 0) > (b.running or b.count)]:
        yield (
            f"`needed` is above `running` in {some_of(idle)}, so a block is down while all its "
            "running units work, once too few wait behind them."
        )


def _looks_like_a_rate(block: Block) -> bool:
    outage = _given_mean(block.repair) or (block.test.interval if block.test else 0)
    return 0 < _given_mean(block.life) < MIN_LIFE_SHARE * outage


def _given_mean(time: DistributionSpec | None) -> float:
    """0 unless it is exponential, and given by its mean."""
    return (time.mean or 0) if isinstance(time, Exponential) else 0
