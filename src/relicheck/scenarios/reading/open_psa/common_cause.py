"""Parametric common-cause models: beta factor, multiple Greek letter, alpha factor and phi factor.

Each of a group's n members becomes the OR of independent events, one for each subset of members
that holds it. With Q the total probability of a member, a subset of size k has the probability

    beta-factor   (1 - β) Q for k = 1, and β Q for k = n
    MGL           Q ρ_2 ... ρ_k (1 - ρ_(k+1)) / C(n-1, k-1), where the factor after the last is 0
    alpha-factor  Q k α_k / (C(n-1, k-1) Σ j α_j), as for tests that are not staggered
    phi-factor    Q φ_k
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from relicheck.scenarios import limits
from relicheck.scenarios.errors import quote, suggest
from relicheck.scenarios.formulas.evaluation import Formula
from relicheck.scenarios.reading.open_psa.elements import Element
from relicheck.scenarios.reading.open_psa.expressions import Expressions
from relicheck.scenarios.reading.open_psa.model import Definition, only_child

MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
# Factors are usually printed to four places.
PHI_SUM_TOL = 1e-4
MAX_MEMBERS_NAMED = 8


class Cause(NamedTuple):
    """The failure of exactly these members together."""

    name: str
    members: tuple[str, ...]
    probability: Formula


def causes(group: Definition, members: Sequence[str], numbers: Expressions) -> Iterator[Cause]:
    element, size = group.element, len(members)
    if (model := element.attribute("model")) not in MODELS:
        raise element.error(f"has model={quote(model)}: {suggest(model, MODELS)}")
    if size < 2:
        raise element.error("has one member, but a common cause needs two")
    total = _probability(only_child(element, "distribution"), group, numbers)
    levels = _levels(element, model, size)
    _check_size(element, size, (1, size) if model == "beta-factor" else range(1, max(levels) + 1))
    factors = {level: _probability(one, group, numbers) for level, one in levels.items()}
    if model == "phi-factor":
        added = sum(numbers.value(factor, element) for factor in factors.values())
        if abs(added - 1) > PHI_SUM_TOL:
            raise element.error(f"has phi factors that add up to {added:g}, but they must to 1")
    for order, share in _shares(model, factors, size).items():
        each = numbers.shared(f"{group.name} Q{order}", ["mul", share, total], element)
        for subset in combinations(members, order):
            is_long = order == size > MAX_MEMBERS_NAMED
            yield Cause(
                f"[{f'all of {group.name}' if is_long else ' '.join(subset)}]", subset, each
            )


def _shares(model: str, factors: Mapping[int, Formula], size: int) -> dict[int, Formula]:
    """Q_k / Q for each size k of subset."""
    if model == "beta-factor":
        return {1: ["sub", 1, factors[size]], size: factors[size]}
    if model == "phi-factor":
        return dict(factors)
    weighted = ["add", *(["mul", level, factor] for level, factor in factors.items())]

    def of_all_subsets(k: int) -> Formula:
        if model == "alpha-factor":
            return ["div", ["mul", k, factors[k]], weighted]
        return ["mul", *(factors[j] for j in range(2, k + 1)), ["sub", 1, factors.get(k + 1, 0)]]

    orders = range(1, max(factors) + 1)
    return {k: ["div", of_all_subsets(k), math.comb(size - 1, k - 1)] for k in orders}


def _levels(group: Element, model: str, size: int) -> dict[int, Element]:
    """A factor without a level has the one after that of the factor before it."""
    lowest = {"beta-factor": size, "MGL": 2}.get(model, 1)
    found: dict[int, Element] = {}
    level = lowest - 1
    for factor in _factors(group):
        level = factor.whole_number("level") if "level" in factor.attributes else level + 1
        if not lowest <= level <= size:
            allowed = f"from {lowest} to {size}" if lowest < size else f"{size}"
            raise factor.error(
                f"has level {level}, but with {size} members {model} takes {allowed}"
            )
        if found.setdefault(level, factor) is not factor:
            raise factor.error(f"repeats level {level}: keep one")
    for level in range(lowest, max(found, default=lowest) + 1):
        if level not in found:
            raise group.error(f"has no <factor> for level {level}: add it")
    return dict(sorted(found.items()))


def _factors(group: Element) -> Iterator[Element]:
    for child in group.content():
        if child.tag not in ("members", "distribution"):
            for factor in child.content() if child.tag == "factors" else [child]:
                if factor.tag != "factor":
                    raise factor.error("stands where a <factor> must")
                yield factor


def _check_size(group: Element, size: int, orders: Sequence[int]) -> None:
    events = 0
    for order in orders:
        if (events := events + math.comb(size, order)) > limits.MAX_UNITS:
            raise group.error(
                f"has {size:,} members, whose subsets are more than the limit of "
                f"{limits.MAX_UNITS:,} events: give fewer levels, or use the beta-factor model"
            )


def _probability(holder: Element, group: Definition, numbers: Expressions) -> Formula:
    formula = numbers.formula(holder.arguments(1)[0], group)
    if not 0 <= (value := numbers.value(formula, holder)) <= 1:
        raise holder.error(f"is {value:g}, but must be from 0 to 1")
    return numbers.shared(f"{group.name} {holder.tag}", formula, holder)
