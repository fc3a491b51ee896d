"""What the reader took a file to mean, where its user might expect otherwise."""

from collections.abc import Collection, Iterator

from relicheck.scenarios.errors import quote
from relicheck.scenarios.formulas.evaluation import parameters_in
from relicheck.scenarios.reading.open_psa.events import Units
from relicheck.scenarios.reading.open_psa.expressions import Expressions
from relicheck.scenarios.reading.open_psa.gates import Tree
from relicheck.scenarios.reading.open_psa.model import Model, listed


def on_tree(model: Model, tree: Tree, kept: Collection[str]) -> Iterator[str]:
    if unused := [one.name for one in model.of_kind("basic-event") if one.name not in kept]:
        cause = "are not under the top event"
        if tree.constants:
            cause += " or are switched off by house events and constants"
        yield f"These basic events {cause}, and so are left out: {listed(unused)}."
    if repeating := [name for name in dict.fromkeys(tree.repeating) if name in kept]:
        yield f"An argument is repeated in {listed(repeating)}, and counts as often as it is given."


def on_units(units: Units) -> Iterator[str]:
    if units.at_horizon:
        yield (
            f"No life, repair and test give the probability of {listed(units.at_horizon)} over "
            "time, so the file's expression is evaluated at the horizon, for the solver and the "
            "simulators alike. That is exact for point_unavailability at any horizon, and says "
            "nothing of earlier times, so no other measure is given."
        )
    if phi := [g.name for g in units.groups if g.element.attribute("model") == "phi-factor"]:
        yield (
            f"In {listed(phi)} each subset of k members has the probability phi_k × Q, as in "
            "SCRAM, so with more than two members their own totals can exceed Q."
        )


def on_numbers(numbers: Expressions, used: Collection[str]) -> Iterator[str]:
    deviates = {name: one for name, one in numbers.deviates.items() if name in used}
    if deviates:
        yield "Random deviates are taken at their means. `relicheck stress` draws them."
    if negative := [name for name, one in deviates.items() if not one.dist]:
        yield f"The deviate in {listed(negative)} can be negative, and so always stays at its mean."
    if nested := _with_random_arguments(numbers, deviates):
        yield f"The deviate in {listed(nested)} is drawn with its own arguments at their means."
    if numbers.odd_units:
        name, unit = next(iter(numbers.odd_units.items()))
        yield (
            f"Units are not converted, as in SCRAM: the numbers of {listed([*numbers.odd_units])} "
            f"are used as they stand, although {quote(name)} has unit={quote(unit)}. The result "
            "is wrong unless all rates and times, and the horizon, are in one unit."
        )


def _with_random_arguments(numbers: Expressions, deviates: Collection[str]) -> list[str]:
    random: set[str] = set()
    nested = []
    for name, formula in numbers.formulas.items():
        own = numbers.deviates.get(name)
        parts = [formula, *(own.keys.values() if own else ())]
        is_fed = any(not random.isdisjoint(parameters_in(part)) for part in parts)
        if is_fed and name in deviates:
            nested.append(name)
        if is_fed or own:
            random.add(name)
    return nested
