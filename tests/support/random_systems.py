"""A Hypothesis strategy for small systems that solve quickly, and the features that each has."""

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from support.random_scenarios import one_of
from support.shorthand import exponential, fixed, weibull


def maybe(draw, odds=2, **choices):
    """These keys, each with one of its values, once in `odds` draws."""
    if not draw(one_of([False] * (odds - 1) + [True])):
        return {}
    return {key: draw(one_of(values)) for key, values in choices.items()}


def other_times(mean):
    return [weibull(mean, 2), {"dist": "gamma", "shape": 2, "scale": mean / 2}]


@st.composite
def blocks(draw, count, *, rarity, general):
    """`general` is the time that is not exponential, if there is one."""
    life, repair = rarity * draw(one_of([2, 4, 7])), draw(one_of([0.4, 0.9]))
    lives = other_times(life) if general == "life" else [exponential(life)]
    repairs = [exponential(repair)]
    if general == "repair":
        lognormal = {"dist": "lognormal", "median": repair, "sigma": 0.6}
        repairs = [*other_times(repair), lognormal, fixed(repair)]
    block = {"count": count, "life": draw(one_of(lives))}
    if general or draw(one_of([True, True, True, False])):
        block |= {"repair": draw(one_of(repairs))} | maybe(draw, 4, crews=[1])
    block |= maybe(draw, 5, probability=[0.3 / rarity])
    if count > 1 and (standby := maybe(draw, running=[1, count - 1], dormancy=[0, 0.5, 1])):
        block |= standby | maybe(draw, start_failure=[0.3 / rarity])
    if test := maybe(draw, interval=[1, 2]):
        block |= {"test": test | maybe(draw, first=[0, 0.5, 2.5])}
        block |= maybe(draw, diagnostic_coverage=[0.6])
    if count > 1 and general != "life":
        block |= maybe(draw, beta=[0.4 / rarity])
        if "diagnostic_coverage" in block:
            block |= maybe(draw, beta_detected=[0.1 / rarity, 0.8 / rarity])
    return block


@st.composite
def structures(draw, units):
    """For two or three blocks. It gives them their votes and capacities."""
    kind, names = draw(one_of(["series", "needed", "diagram", "tree", "tree"])), "ABC"[: len(units)]
    if kind == "needed":
        return {"needed": draw(st.integers(1, sum(unit["count"] for unit in units)))}
    for unit in units:
        unit |= maybe(draw, 3, needed=[2]) if unit["count"] > 1 else {}
    if kind == "tree":
        low = draw(one_of([{"type": "and"}, {"type": "xor"}, {"type": "atleast", "count": 2}]))
        top = {"name": "top", "type": draw(one_of(["or", "and"])), "inputs": [names[-1], "low"]}
        gates = [top, {"name": "low", "inputs": ["A", "B"], **low}]
        if draw(one_of([False, False, True])):
            top["inputs"] = [names[-1], "high"]
            gates.append({"name": "high", "type": "not", "inputs": ["low"]})
        return {"top": "top", "gate": gates}
    if demand := maybe(draw, demand=[10]):
        for unit in units:
            unit |= maybe(draw, 1 + (unit["count"] == 1), capacity=[4, 6, 10])
    paths = [["in", "A", "out"], ["in", *names[1:], "out"], *draw(one_of([[], [["A", names[-1]]]]))]
    return demand | ({"diagram": paths} if kind == "diagram" else {})


@st.composite
def systems(draw, rarity=1):
    """Failures are `rarity` times less frequent than repairs would suggest."""
    general = draw(one_of([None, None, "life", "repair"]))
    counts = draw(
        one_of([(2, 1), (1, 1, 1)] if general else [(2, 1), (3, 2), (2, 1, 1), (1, 2, 2)])
    )
    units = [
        {"name": name, **draw(blocks(count, rarity=rarity, general=name == "A" and general))}
        for name, count in zip("ABC", counts, strict=False)
    ]
    if draw(one_of([False] * 5 + [True])):
        units[-1] = {"name": units[-1]["name"], "count": counts[-1], "probability": 0.2 / rarity}
    loads = [[{"down": [], "speed": {"B": 0}}], [{"down": ["A"], "speed": {"B": 3}}]]
    return {
        "model": "system",
        "unit": units,
        **draw(structures(units)),
        **maybe(draw, 3, crews=[1]),
        **maybe(draw, 5, stop_when_down=[True]),
        **maybe(draw, 6, sharing_exponent=[1, -0.5]),
        **maybe(draw, 6, load=loads),
        **maybe(draw, horizon=[3, 4.2]),
    }


def features(system):
    """The keys that it sets, its types of gate and distribution, and what it goes without."""
    found = {key for key, value in system.items() if value}
    found |= {f"gate.{gate['type']}" for gate in system.get("gate", ())}
    found |= {"series"} if found.isdisjoint({"needed", "top", "diagram"}) else set()
    found |= {"no horizon"} if "horizon" not in found else set()
    for unit in system["unit"]:
        found |= {f"unit.{key}" for key, value in unit.items() if value}
        found |= {f"test.{key}" for key in unit.get("test", ())}
        times = {key: unit[key]["dist"] if key in unit else "none" for key in ("life", "repair")}
        found |= {f"{key}: {name}" for key, name in times.items()}
    return found


def covering(strategy, *, times, draws):
    """Few of so many examples, among which each feature occurs so many times if it can."""
    drawn = []

    @given(strategy)
    @settings(max_examples=draws, phases=[Phase.generate])
    def collect(system):
        drawn.append(system)

    collect()
    lacking, chosen = dict.fromkeys(set().union(*map(features, drawn)), times), []
    while drawn and any(lacking.values()):
        best = max(drawn, key=lambda system: sum(lacking[key] for key in features(system)))
        if not (gained := [key for key in features(best) if lacking[key]]):
            break
        drawn = [system for system in drawn if system != best]
        chosen.append(best)
        lacking |= {key: lacking[key] - 1 for key in gained}
    return chosen
