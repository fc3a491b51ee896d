"""Hypothesis strategies for decided scenarios of every model, with ties and extreme time scales."""

from itertools import pairwise

from hypothesis import strategies as st

one_of = st.sampled_from
TIME_UNITS = one_of([1, 1, 0.1, 1e-12, 1e15])
SHARES = one_of([0, 0, 0.05, 0.5, 1])


def distributions(sizes):
    """Every family, of one of these sizes. Fixed times are common, and in whole ratios."""

    def of_size(size):
        shapes = one_of([0.1, 0.5, 1, 2.5, 30])
        families = [
            {"dist": "fixed", "value": one_of([size, 2 * size, 3 * size])},
            {"dist": "fixed", "value": size},
            {"dist": "exponential", "mean": size},
            {"dist": "weibull", "scale": size, "shape": shapes},
            {"dist": "gamma", "scale": size, "shape": shapes},
            {"dist": "lognormal", "median": size, "sigma": one_of([0.01, 0.7, 3])},
            {"dist": "uniform", "low": one_of([0, size]), "high": 2 * size},
            {"dist": "weibull", "scale": size, "shape": shapes, "location": size},
            {"dist": "normal", "mean": size, "sd": one_of([size / 50, 3 * size])},
            {"dist": "gompertz", "rate": one_of([1e-6 / size, 1 / size]), "growth": 5 / size},
            {"dist": "triangular", "low": 0, "mode": one_of([0, size, 2 * size]), "high": 2 * size},
            {"dist": "beta", "a": shapes, "b": shapes},
        ]
        return st.one_of(*map(table, families))

    return one_of(sizes).flatmap(of_size)


def table(keys):
    return st.fixed_dictionaries(
        {k: v if isinstance(v, st.SearchStrategy) else st.just(v) for k, v in keys.items()}
    )


def named(draw, strategy, most):
    tables = draw(st.lists(strategy, min_size=1, max_size=most))
    return [{"name": name, **keys} for name, keys in zip("ABCDEFGH", tables, strict=False)]


@st.composite
def load_sharing(draw):
    time = draw(TIME_UNITS)
    unit = {
        "life": distributions([time, 10 * time, 1e7 * time]),
        "repair": distributions([time]) | st.none(),
        "count": one_of([1, 1, 2, 3, 20]),
    }
    units = named(draw, table(unit), 3)
    names, size = [each["name"] for each in units], sum(each["count"] for each in units)
    speeds = one_of([0, 1e-6, 0.5, 3, 1e6])
    loads = [{"down": [], "speed": {names[-1]: draw(speeds)}}]
    loads += [{"down": [a], "speed": {b: draw(speeds)}} for a, b in pairwise(names)]
    gates = [
        {"name": "g", "type": draw(one_of(["and", "or"])), "inputs": names[:2]},
        {"name": "top", "type": draw(one_of(["and", "or"])), "inputs": ["g", *names[1:]]},
    ]
    return {
        "model": "load-sharing",
        "horizon": time * draw(one_of([3, 30])),
        "unit": units,
        "load": loads[draw(st.integers(0, 3)) :],
        "crews": draw(one_of([None, 1, 2])),
        "sharing_exponent": draw(one_of([0, 1, -1, 8])),
        "reality": {"common_cause": draw(SHARES), "repair_keeps": draw(SHARES)},
        **draw(one_of([{"needed": 1}, {"needed": (size + 1) // 2}, {"top": "top", "gate": gates}])),
    }


@st.composite
def redundancy(draw):
    time = draw(TIME_UNITS)
    reality = {"crews": draw(one_of([None, 1, 2])), "common_cause": draw(SHARES)}
    make = table(
        {"life": distributions([time, 5 * time, 1e6 * time]), "repair": distributions([time])}
    )
    if not any(reality.values()):
        make |= table({"unavailability": one_of([0, 1e-9, 0.3])})
    elements = named(draw, table({"output_when_down": one_of([0, 40, 100])}), 4)
    for element in elements:
        options = named(draw, make, 2)
        element["option"] = [each | {"units": draw(one_of([1, 2, 5]))} for each in options]
        size = sum(each["units"] for each in element["option"])
        element |= draw(one_of([{}, {"needed": size}, {"unit_capacity": 35}]))
    down = [each["name"] for each in elements[:2]]
    return {
        "model": "redundancy",
        "full_output": 100,
        "combine": draw(one_of(["bottleneck", "product", "additive"])),
        "mixing": True,
        "element": elements,
        "state": draw(one_of([[], [{"down": down, "output": 17}]])),
        "reality": reality,
    }


@st.composite
def wearing(draw, time):
    keeps = one_of(
        [
            0,
            0,
            0.5,
            1,
            {"dist": "beta", "a": 0.5, "b": 0.3},
            {"dist": "uniform", "low": 0, "high": 1},
        ]
    )
    action = {"cost": one_of([0, 7, -3]), "duration": one_of([0, 0.3 * time, time]), "keeps": keeps}
    hazard = {
        "rate": one_of([0, 1e-9 / time, 0.2 / time, 9 / time]),
        "wear_exponent": one_of([0, 0.2, 2, 12]),
    }
    life = {"dist": "weibull", "scale": one_of([time, 1e4 * time]), "shape": one_of([0.3, 3])}
    return {
        "wear_speed": draw(distributions([1e-7 / time, 0.1 / time, 1 / time, 300 / time])),
        "failure": draw(table(hazard) | table(life)),
        "income": draw(one_of([[[0, 5]], [[0, 9], [1, -9]], [[0.2, 9], [0.5, 8], [0.5001, 0]]])),
        "action": [
            {"name": "leave", "when": "working"},
            {"name": "mend", "when": "working", **draw(table(action))},
            {"name": "patch", "when": "failed", **draw(table(action))},
            {"name": "repair", "when": "failed", **draw(table(action))},
        ],
        "policy": {
            "working": [[0, "leave"], [draw(one_of([0.1, 0.5, 1])), "mend"]],
            "failed": [[0, "patch"], [0.3, "repair"]],
        },
    }


@st.composite
def graded(draw):
    moves = one_of([{"a": 1}, {"b": 1}, {"c": 1}, {"b": 0.4, "c": 0.6}, {"a": 1 - 1e-9, "c": 1e-9}])
    actions = [
        {"name": "act", "when": grade, "cost": draw(one_of([-1, 0, 1])), "next": draw(moves)}
        for grade in "abc"
    ]
    return {"grades": list("abc"), "action": actions, "policy": dict.fromkeys("abc", "act")}


@st.composite
def wear(draw):
    time, on_failure = draw(TIME_UNITS), draw(one_of(["wait", "inspect"]))
    others = named(draw, wearing(time) | graded(), 2) if on_failure == "wait" else []
    return {
        "model": "wear",
        "period": time,
        "inspection_cost": 2,
        "on_failure": on_failure,
        "subsystem": [{"name": "first", **draw(wearing(time))}, *others],
        "reality": {"measurement_noise": draw(SHARES), "speed_persistence": draw(SHARES)},
    }


@st.composite
def inspection(draw):
    time = draw(TIME_UNITS)
    item = {"repair_cost": 5, "inspection_cost": 1, "loss_rate": 2, "every": one_of([1, 2, 50])}
    item["detection"] = one_of([1, 0.6, 1e-4])
    lives = distributions([0.01 * time, time, 4 * time, 1e6 * time])
    objects = named(draw, table(item | {"life": lives, "prevention_cost": 1}), 2)
    for each in objects:
        each["strategy"] = draw(one_of(["renew", "repair"]))
        if each["strategy"] == "renew":
            del each["detection"]
    objects[0]["every"] = 1
    rates = one_of([0, 1e-8 / time, 0.5 / time, 1e4 / time])
    keys = ("repair_keeps", "period_jitter", "blind_share")
    return {
        "model": "inspection",
        "period": time,
        "object": objects,
        "line": draw(table(item | {"length": 1, "damage_rate": rates})),
        "reality": {key: draw(SHARES) for key in keys},
    }


@st.composite
def replacement(draw):
    times = one_of([0, 0.5]) | distributions([1e-3, 1])
    part = {"life": distributions([1e-3, 1, 1e6]), "preventive_cost": 1, "failure_cost": 5}
    planned = part | {"interval": one_of([0.3, 1, 6, "never"])}
    parts = st.one_of(
        table(planned | {"preventive_time": times, "failure_time": times}),
        table(planned | {"policy": "block", "restoration_factor": one_of([0, 0.5, 1])}),
        table(part | {"policy": "run-to-failure", "failure_time": times}),
    )
    reality = {"preventive_delay": SHARES, "preventive_miss": one_of([0, 0, 0.05, 0.9])}
    return {
        "model": "replacement",
        "discount_rate": draw(one_of([0, 1e-9, 0.1, 100])),
        "part": named(draw, parts, 3),
        "reality": draw(table(reality | {"induced_failure": SHARES})),
    }


STRATEGIES = {
    "load-sharing": load_sharing(),
    "redundancy": redundancy(),
    "wear": wear(),
    "inspection": inspection(),
    "replacement": replacement(),
}
