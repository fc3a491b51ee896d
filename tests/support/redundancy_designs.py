"""Random small plants, and their answers by listing every state and every design.

The listing works on the raw keys of a scenario, in exact fractions where it matters, and shares
no code with the solver.
"""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from support.shorthand import within

RULES = ("bottleneck", "product", "additive")
GOALS = ("output", "cost", "profit")
FULL = 100


close = within(1e-12)


def element(name, q, cost=1, **keys):
    return {"name": name, "unavailability": q, "uses": {"cost": cost}, **keys}


def plant_of(*elements, **keys):
    return {"model": "redundancy", "full_output": FULL, "element": list(elements), **keys}


def large_plant(rule, **keys):
    """200 elements, each with an output of its own. The dear ones take little space."""
    rng = np.random.default_rng(0)
    elements = []
    for index, output in enumerate(rng.choice(90_000, 200, replace=False).tolist()):
        cost = round(rng.uniform(1, 10), 2)
        uses = {"cost": cost, "space": round(11 - cost + rng.random(), 2)}
        q = rng.uniform(0.02, 0.1)
        elements.append(element(f"e{index}", q, output_when_down=output, uses=uses, **keys))
    return plant_of(*elements, full_output=100_003, combine=rule)


def seeded_plant(rule, kind, seed):
    """Five elements with close calls between them, where Hypothesis would favour simple ones."""
    rng = np.random.default_rng(seed)

    def make(name):
        uses = {key: round(rng.uniform(0.5, 3), 1) for key in ("cost", "space")}
        return element(name, rng.uniform(0.05, 0.35), uses=uses)

    elements = [{"name": "e0", "option": [make("a"), make("b")]}, *map(make, "ABCD")]
    for entry in elements:
        entry |= {"max_units": 3, "output_when_down": round(rng.uniform(0, 80))}
    elements[1]["unit_capacity"], elements[2]["needed"] = 85, 2
    state = [{"down": ["C", "D"], "output": round(rng.uniform(0, 90))}] if seed % 4 > 1 else []
    plant = plant_of(*elements, combine=rule, state=state)
    middle = ((2, 0), (2,), (3,), (2,), (2,))
    limits = {name: float(used(plant, middle, name)) for name in ("cost", "space")}
    if kind == "cost":
        goal = {"minimize": "cost", "output": FULL - 1.1 * lost(plant, middle)}
    else:
        goal = {"maximize": kind}
    return {**plant, "goal": {**goal, "limits": limits}}


def exact(number):
    return Fraction(str(number))


@st.composite
def plants(draw, rule, most_elements=4, rare=1):
    """Every feature at once, with few enough designs to list. `rare` scales the failures."""
    amounts = st.sampled_from([0, 0.1, 0.2, 0.3, 0.7, 1, 2, 2.5, math.pi])
    chances = st.sampled_from([0.1, 0.3, 0.01, 0.05, 0.2, 0.6, 0])

    def make(name):
        uses = {"cost": draw(amounts), "space": draw(amounts)}
        return {"name": name, "unavailability": draw(chances) * rare, "uses": uses}

    elements = []
    for index in range(draw(st.integers(1, most_elements))):
        entry = make(f"e{index}")
        if index < 2 and draw(st.booleans()):
            entry = {"name": f"e{index}", "option": [make("a"), make("b")]}
        entry |= draw(
            st.sampled_from([{}, {}, {"needed": 2}, {"unit_capacity": 40}, {"unit_capacity": 65}])
        )
        entry["max_units"] = max(draw(st.sampled_from([3, 3, 2, 1])), entry.get("needed", 1))
        entry["output_when_down"] = draw(st.sampled_from([0, 30, 55, 70, 90, FULL]))
        elements.append(entry)
    names = [entry["name"] for entry in elements]
    downs = st.frozensets(st.sampled_from(names), min_size=1)
    states = [
        {"down": sorted(down), "output": draw(st.sampled_from([0, 20, 60, 95, FULL]))}
        for down in (draw(st.lists(downs, max_size=3, unique=True)) if draw(st.booleans()) else [])
    ]
    keys = {"combine": rule, "mixing": draw(st.booleans()), "element": elements, "state": states}
    return plant_of(**keys)


def makes(element):
    return element.get("option", [element])


def designs(plant):
    """Each is a tuple with, for each element, the units of each make."""

    def ways(element):
        counts = itertools.product(range(element["max_units"] + 1), repeat=len(makes(element)))
        return [
            way
            for way in counts
            if element.get("needed", 1) <= sum(way) <= element["max_units"]
            and (plant.get("mixing") or sum(map(bool, way)) == 1)
        ]

    return list(itertools.product(*map(ways, plant["element"])))


def as_decision(plant, design):
    return {
        "units": {
            e["name"]: dict(zip("ab", way, strict=True)) if "option" in e else way[0]
            for e, way in zip(plant["element"], design, strict=True)
        }
    }


def as_design(decision):
    units = decision["units"].values()
    return tuple(tuple(way.values()) if isinstance(way, dict) else (way,) for way in units)


def used(plant, design, resource):
    return sum(
        exact(make["uses"][resource]) * count
        for element, way in zip(plant["element"], design, strict=True)
        for make, count in zip(makes(element), way, strict=True)
    )


def _element_states(element, way, full):
    """(is down, output) -> probability, from every state of every unit."""
    pairs = zip(makes(element), way, strict=True)
    qs = [make["unavailability"] for make, count in pairs for _ in range(count)]
    states = defaultdict(float)
    for ups in itertools.product([0, 1], repeat=len(qs)):
        down = sum(ups) < element.get("needed", 1)
        passed = 0 if down else sum(ups) * element.get("unit_capacity", full)
        output = min(full, max(element.get("output_when_down", 0), passed))
        states[down, output] += math.prod(1 - q if up else q for q, up in zip(qs, ups, strict=True))
    return states.items()


def distribution(plant, design):
    """Output -> probability."""
    full, elements = plant["full_output"], plant["element"]
    measured = {frozenset(state["down"]): state["output"] for state in plant.get("state", [])}
    levels = defaultdict(float)
    each = [_element_states(e, way, full) for e, way in zip(elements, design, strict=True)]
    for state in itertools.product(*each):
        outputs = [output for (_, output), _ in state]
        downs = frozenset(e["name"] for e, ((d, _), _) in zip(elements, state, strict=True) if d)
        if downs in measured and all(down or output == full for (down, output), _ in state):
            output = measured[downs]
        elif plant["combine"] == "bottleneck":
            output = min(outputs)
        elif plant["combine"] == "product":
            output = math.prod(outputs) / full ** (len(outputs) - 1)
        else:
            output = max(0, full - sum(full - output for output in outputs))
        levels[output] += math.prod(chance for _, chance in state)
    return {output: chance for output, chance in levels.items() if chance}


def lost(plant, design):
    levels = distribution(plant, design).items()
    return math.fsum((plant["full_output"] - output) * chance for output, chance in levels)


def score(plant, design):
    """What the goal makes least. Infinite where the design breaks it."""
    goal = plant["goal"]
    if any(used(plant, design, name) > exact(most) for name, most in goal["limits"].items()):
        return math.inf
    loss = lost(plant, design)
    if "minimize" in goal:
        reached = loss <= (plant["full_output"] - goal["output"]) * (1 + 1e-12)
        return float(used(plant, design, goal["minimize"])) if reached else math.inf
    return loss + (float(used(plant, design, "cost")) if goal["maximize"] == "profit" else 0)


@st.composite
def plants_with_goals(draw, rule, kind, most_elements=4, rare=1):
    """Limits and targets are those of random designs, so that most bind and some cannot be met."""
    plant = draw(plants(rule, most_elements, rare))
    some = st.sampled_from(designs(plant))
    limited = draw(st.sampled_from([["cost"], ["cost", "space"], ["space"], []]))
    goal = {"limits": {name: round(float(used(plant, draw(some), name)), 6) for name in limited}}
    if kind == "cost":
        target = FULL - 1.001 * lost(plant, draw(some))
        return {**plant, "goal": {**goal, "minimize": "cost", "output": max(target, 1)}}
    return {**plant, "goal": {**goal, "maximize": kind}}
