"""Units as the independent basic events of a fault tree, with Open-PSA's built-in expressions.

Only what is exact is written. Anything else is refused by the name of its key.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from relicheck.scenarios.blocks import Block
from relicheck.scenarios.distributions import DistributionSpec, Exponential, Weibull
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.repairable import Repairable
from relicheck.scenarios.spec import MAX_PROBLEMS_SHOWN

_TIME = Element("system-mission-time")


def check_independent(plant: Repairable) -> None:
    problems = [
        *_dependences(plant),
        *(f"unit {quote(unit.name)}: {text}" for unit in plant.unit for text in _obstacles(unit)),
    ]
    if problems:
        raise InputError(
            "an Open-PSA fault tree holds only independent basic events with certain "
            "distributions. Change these keys, as with --set, or export another format:\n"
            + "\n".join(f"  {problem}" for problem in problems[:MAX_PROBLEMS_SHOWN])
        )


def of_block(block: Block) -> tuple[Element, Element | None]:
    """The probability that a unit is down by itself, and that of the block's common cause."""
    if block.life is None:
        return _number(block.probability or 0), None
    if isinstance(life := block.life, Weibull):
        failed = _expression("Weibull", life.scale, life.shape, life.location or 0, _TIME)
        if not (initially := block.probability):
            return failed, None
        return _expression("add", initially, _expression("mul", 1 - initially, failed)), None
    rate, share = _rate(block.life), _common_share(block)
    own = _at_constant_rate(block, (1 - share) * rate, block.probability or 0)
    return own, _at_constant_rate(block, share * rate, 0) if share else None


def _dependences(plant: Repairable) -> Iterator[str]:
    if plant.sharing_exponent:
        yield "sharing_exponent makes a unit's life depend on the others"
    if any(speed != 1 for load in plant.load for speed in load.speed.values()):
        yield "load makes a unit's life depend on the others"
    if plant.stop_when_down:
        yield "stop_when_down makes a unit's life depend on the others"
    served = sum(unit.count for unit in plant.unit if unit.repair and not unit.crews)
    if (plant.crews or served) < served:
        yield f"crews is {plant.crews} for {served} units, so a repair can wait for another"


def _obstacles(block: Block) -> Iterator[str]:
    if (block.crews or block.count) < block.count:
        yield f"crews is {block.crews} for {block.count} units, so a repair can wait for another"
    is_like_running = block.dormancy == 1 and not (block.start_failure or block.test)
    if (block.running or block.count) < block.count and not is_like_running:
        yield "running leaves units on standby, whose lives depend on the others"
    if block.life and not isinstance(block.life, Exponential):
        if block.repair or block.test:
            yield f"life is {block.life.dist}, but with repair or test it must be exponential"
        elif not isinstance(block.life, Weibull):
            yield f"life is {block.life.dist}, but must be exponential or weibull"
    if block.repair and not isinstance(block.repair, Exponential):
        yield f"repair is {block.repair.dist}, but must be exponential"
    if block.repair and _common_share(block):
        yield "beta goes with repair, so units that fail together are not restored together"
    if block.repair and block.diagnostic_coverage:
        yield "diagnostic_coverage goes with repair, and a tested event has only hidden failures"
    if block.test and block.probability:
        yield "probability goes with test, and a tested event always starts sound"


def _common_share(block: Block) -> float:
    """The share of the failure rate, hidden or revealed, that fails several units at once."""
    detected = block.beta if block.beta_detected is None else block.beta_detected
    coverage = block.diagnostic_coverage
    return block.beta * (1 - coverage) + detected * coverage if block.count > 1 else 0


def _at_constant_rate(block: Block, rate: float, initially: float) -> Element:
    if rate <= 0:
        return _number(initially)
    repair_rate = [_rate(block.repair)] if block.repair else []
    # Under `running`, a failure is revealed, and waits for a test only if there is no repair.
    if (test := block.test) and not (block.running and block.repair):
        first = test.interval if test.first is None else test.first
        return _expression("periodic-test", rate, *repair_rate, test.interval, first, _TIME)
    if repair_rate or initially:
        return _expression("GLM", initially, rate, *(repair_rate or [0]), _TIME)
    return _expression("exponential", rate, _TIME)


def _rate(spec: DistributionSpec) -> float:
    assert isinstance(spec, Exponential)
    return 1 / spec.mean if spec.mean else spec.rate or 0


def _expression(tag: str, *arguments: float | Element) -> Element:
    expression = Element(tag)
    expression.extend(one if isinstance(one, Element) else _number(one) for one in arguments)
    return expression


def _number(value: float) -> Element:
    return Element("float", value=repr(float(value)))
