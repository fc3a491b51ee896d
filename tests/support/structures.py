"""Small random structures over multi-state modules, and their analysis by enumeration."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

from relicheck.analytic.modules import Bounded, Module, Profile
from relicheck.scenarios.structure import Gate, Structure

INSTANTS = 2


def tree(counts, *gates, voted=None):
    """From gates (name, type, inputs[, count]), of which the last is the top."""
    made = [
        Gate(name=name, type=kind, inputs=tuple(inputs), count=count[0] if count else None)
        for name, kind, inputs, *count in gates
    ]
    return Structure(counts, None, made[-1].name, tuple(made), None, voted or {})


def flow(names, paths=None):
    """Single units in a diagram, or without one in series."""
    ones = dict.fromkeys(names, 1)
    return Structure(ones, None, None, (), paths, ones)


def basic_events(chances):
    """A module for each single unit, and its probabilities."""
    outcomes, moves = np.array([[0], [1]]), np.array([[0, 1], [1, 0]])
    modules = [Module((block,), outcomes, moves) for block in range(len(chances))]
    return modules, [np.array([[1 - chance], [chance]]) for chance in chances]


def exact(probabilities, flows):
    return Bounded(Profile(probabilities, flows, None), Profile(0 * probabilities, 0 * flows, None))


def _random_tree(rng, counts, voted):
    kinds = ["and", "or", "and", "or", "atleast"] + ["not", "xor"] * rng.integers(2)
    sizes = {name: 1 if name in voted else count for name, count in counts.items()}
    gates, unused = [], list(counts)
    for number in range(rng.integers(1, 9)):
        kind = str(rng.choice(kinds))
        # Mostly fresh inputs, so that independent subtrees are as common as shared events.
        pools = (unused if unused and rng.random() < 0.7 else list(sizes) for _ in range(3))
        inputs = list(dict.fromkeys(str(rng.choice(pool)) for pool in pools))
        if kind == "not":
            inputs = inputs[:1]
            kind = "not" if sizes[inputs[0]] == 1 else "xor"
        count = [int(rng.integers(sum(map(sizes.get, inputs)))) + 1] * (kind == "atleast")
        gates.append((f"g{number}", kind, inputs, *count))
        sizes[f"g{number}"] = 1
        unused = [name for name in unused if name not in inputs] + [f"g{number}"]
    top = ("top", str(rng.choice(["and", "or"])), [name for name in unused if name not in counts])
    return tree(counts, *gates, top, voted=voted)


def _random_structure(rng):
    counts = {name: int(rng.choice([1, 1, 1, 2, 3])) for name in "abcdef"[: rng.integers(1, 7)]}
    votes = {name: int(rng.integers(count)) + 1 for name, count in counts.items()}
    kind = rng.choice(["tree"] * 5 + ["diagram"] * 2 + ["needed", "series"])
    if kind == "tree":
        return _random_tree(rng, counts, {n: k for n, k in votes.items() if rng.random() < 0.3})
    if kind == "needed":
        return Structure(counts, int(rng.integers(sum(counts.values()))) + 1, None, ())
    paths = tuple(
        ("in", *map(str, rng.choice(list(counts), rng.integers(1, 5))), "out")
        for _ in range(rng.integers(1, 5))
    )
    return Structure(counts, None, None, (), paths if kind == "diagram" else None, votes)


def _random_module(rng, blocks, counts):
    every = np.array(list(itertools.product(*(range(counts[block] + 1) for block in blocks))))
    outcomes = rng.permutation(every)[: rng.integers(2, 9)]
    moves = rng.integers(len(outcomes), size=(rng.integers(6), 2))
    probabilities = rng.random((len(outcomes), INSTANTS)) ** rng.choice([1, 20])
    profile = exact(probabilities / probabilities.sum(axis=0), rng.random((len(moves), INSTANTS)))
    return Module(tuple(blocks), outcomes, moves), profile


def random_system(seed):
    rng = np.random.default_rng(seed)
    structure = _random_structure(rng)
    counts = list(structure.counts.values())
    labels = rng.integers(rng.choice([3, 30]), size=len(counts))
    groups = [rng.permutation(np.flatnonzero(labels == k)).tolist() for k in np.unique(labels)]
    return Enumeration(
        structure, *zip(*(_random_module(rng, g, counts) for g in groups), strict=True)
    )


systems = st.integers(0, 2**32).map(random_system)


class Enumeration:
    """A system, with every combination of its modules' outcomes."""

    def __init__(self, structure, modules, profiles):
        self.structure, self.modules, self.profiles = structure, modules, profiles
        self.counts = list(structure.counts.values())
        self.probabilities = [profile.value.probabilities for profile in profiles]
        self.every = list(itertools.product(*(range(count + 1) for count in self.counts)))
        self.fatal = set(filter(self._fails, self.every))
        self.states = list(itertools.product(*(range(len(m.outcomes)) for m in modules)))
        self.downs = np.array([self.down(state) for state in self.states])
        self.chances = np.array([self.chance(state) for state in self.states])

    def __repr__(self):
        return repr((self.structure, self.modules))

    def down(self, state):
        down = np.zeros(len(self.counts), dtype=int)
        for module, outcome in zip(self.modules, state, strict=True):
            down[list(module.blocks)] = module.outcomes[outcome]
        return tuple(down.tolist())

    def chance(self, state, without=None):
        factors = (p[state[k]] for k, p in enumerate(self.probabilities) if k != without)
        return math.prod(factors, start=np.ones(INSTANTS))

    def fails(self, block=None, forced=None):
        """By state, with this block forced to have so many failed units."""
        downs = self.downs.copy()
        if block is not None:
            downs[:, block] = forced
        return np.array([tuple(down) in self.fatal for down in downs.tolist()], dtype=float)

    def frequency(self):
        total, fails = np.zeros(INSTANTS), dict(zip(self.states, self.fails(), strict=True))
        for state in (state for state in self.states if not fails[state]):
            for k, module in enumerate(self.modules):
                for (source, target), rate in zip(
                    module.moves, self.profiles[k].value.flows, strict=True
                ):
                    if source == state[k] and fails[(*state[:k], target, *state[k + 1 :])]:
                        total += rate * self.chance(state, without=k)
        return total

    def cut_sets(self):
        fatal = np.array(sorted(self.fatal))
        return [tuple(down) for down in fatal.tolist() if (fatal <= down).all(axis=1).sum() == 1]

    def _fails(self, down):
        structure = self.structure
        failed = dict(zip(structure.counts, down, strict=True))
        if structure.needed:
            return sum(self.counts) - sum(down) < structure.needed
        for name, needed in structure.voted.items():
            failed[name] = int(structure.counts[name] - failed[name] < needed)
        if structure.diagram:
            fed = {"in"}
            for _ in range(len(down) + 1):
                fed |= {b for a, b in structure.links() if a in fed and not failed.get(b)}
            return "out" not in fed
        for gate in structure.gates:
            k = sum(failed[name] for name in gate.inputs)
            failed[gate.name] = {
                "and": k == sum(map(structure.inputs_of, gate.inputs)),
                "or": k > 0,
                "atleast": k >= (gate.count or 0),
                "not": k == 0,
                "xor": k % 2 == 1,
            }[gate.type]
        return failed[structure.top] if structure.top else any(failed.values())
