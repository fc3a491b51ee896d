"""Small load-sharing systems for the tests of the solver, its exports and the cut sets."""

import itertools
import sys

from hypothesis import strategies as st

from relicheck.scenarios.models.load_sharing import LoadSharing
from support.shorthand import exponential


def erlang(order, mean):
    return {"dist": "gamma", "shape": order, "scale": mean / order}


def _erlangs(means):
    return st.builds(erlang, st.integers(1, 2), st.sampled_from(means))


@st.composite
def units(draw):
    counts = draw(st.lists(st.integers(1, 2), min_size=2, max_size=3))
    lives, repairs = _erlangs([0.7, 1.0, 3.0]), _erlangs([0.05, 0.4]) | st.none()
    return [
        {"name": name, "count": count, "life": draw(lives), "repair": draw(repairs)}
        for name, count in zip("ABC", counts, strict=False)
    ]


@st.composite
def fault_trees(draw, units):
    """Gates that may share their inputs. Each is an input of the next, and the last is the top."""
    sizes = {unit["name"]: unit["count"] for unit in units}
    gates = []
    for number in range(draw(st.integers(1, 3))):
        chosen = draw(st.sets(st.sampled_from(sorted(sizes)), min_size=1))
        inputs = sorted(chosen | {gate["name"] for gate in gates[-1:]})
        gate = {"name": f"g{number}", "inputs": inputs}
        gate["type"] = draw(st.sampled_from(["and", "or", "atleast"]))
        if gate["type"] == "atleast":
            gate["count"] = draw(st.integers(1, sum(sizes[name] for name in inputs)))
        gates.append(gate)
        sizes[gate["name"]] = 1
    return {"top": gates[-1]["name"], "gate": gates}


@st.composite
def systems(draw, *, trees=True):
    """Erlang laws, which the solver takes exactly, under every kind of load and crew."""
    chosen = draw(units())
    needed = st.integers(1, sum(unit["count"] for unit in chosen)).map(lambda k: {"needed": k})
    speeds = st.sampled_from([0, 0.5, 3])
    loads = [{"down": down, "speed": {"B": draw(speeds)}} for down in ([], ["A"])]
    return LoadSharing(
        horizon=draw(st.sampled_from([0.3, 2.0])),
        unit=chosen,
        crews=draw(st.sampled_from([None, 1, 2])),
        sharing_exponent=draw(st.sampled_from([0, 1, -0.5])),
        load=[load for load in loads if draw(st.booleans())],
        **draw(fault_trees(chosen) | needed if trees else needed),
    )


def gate_chain(gates, kinds, units):
    """Each gate has the one before and a unit as its inputs. Kinds and units are taken in turn."""
    chain = [
        {
            "name": f"g{n}",
            "type": kinds[n % len(kinds)],
            "inputs": [f"g{n - 1}" if n else "u0", f"u{(n + 1) % units}"],
        }
        for n in range(gates)
    ]
    unlike = [{"name": f"u{n}", "life": exponential(1)} for n in range(units)]
    return LoadSharing(horizon=0.001, top=chain[-1]["name"], gate=chain, unit=unlike)


def calls_in(work):
    """How many functions it calls, of Python or built in, and how often it resumes a generator."""
    calls = itertools.count()
    sys.setprofile(lambda frame, event, argument: event.endswith("call") and next(calls))
    try:
        work()
    finally:
        sys.setprofile(None)
    return next(calls)
