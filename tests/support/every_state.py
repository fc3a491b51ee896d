"""A plant's Markov chain by brute force, with every unit on its own and nothing lumped.

Times are exponential or Erlang. It follows the rules of the reference one by one, and shares no
code with the solver.
"""

import copy
import itertools
import math

import numpy as np
from scipy import linalg

SOUND = ("running", "waiting")


def stages(spec):
    """The number of phases, and the rate of each."""
    if spec.dist == "gamma":
        return int(spec.shape), 1 / spec.scale
    return 1, spec.rate or 1 / spec.mean


class Plant:
    """One state. Units are (block, number), and the methods that may branch give lists."""

    def __init__(self, scenario):
        self.scenario, self.blocks = scenario, scenario.unit
        units = [(b, k) for b, block in enumerate(self.blocks) for k in range(block.count)]
        self.status, self.phase = dict.fromkeys(units, "waiting"), dict.fromkeys(units, 0)
        self.line, self.queue = [], []

    def key(self):
        line = sorted(self.line, key=lambda unit: unit[0])
        queue = sorted(self.queue, key=self.team)
        return tuple(self.status.values()), tuple(self.phase.values()), (*line, None, *queue)

    def copy(self):
        new = copy.copy(self)
        new.status, new.phase = dict(self.status), dict(self.phase)
        new.line, new.queue = list(self.line), list(self.queue)
        return new

    def having(self, block, *statuses):
        return [u for u, status in self.status.items() if u[0] == block and status in statuses]

    def down(self):
        return tuple(x.count - len(self.having(b, *SOUND)) for b, x in enumerate(self.blocks))

    def team(self, unit):
        return unit[0] if self.blocks[unit[0]].crews else -1

    def is_short(self, block):
        return len(self.having(block, "running")) < (self.blocks[block].running or math.inf)

    def fail(self, unit, is_revealed):
        block = self.blocks[unit[0]]
        is_revealed |= not block.test or bool(block.running and self.status[unit] == "running")
        self.status[unit], self.phase[unit] = "revealed" if is_revealed else "hidden", 0
        if is_revealed:
            self.line = [other for other in self.line if other != unit]
            self.queue += [unit] if block.repair else []
        return self

    def renew(self, unit):
        self.status[unit], self.phase[unit] = "running" if self.is_short(unit[0]) else "waiting", 0
        self.line += [unit] if self.status[unit] == "waiting" else []
        return self

    def test(self, blocks):
        for b in blocks:
            for unit in self.having(b, "hidden"):
                self.fail(unit, True)
            for unit in [] if self.blocks[b].repair else self.having(b, "revealed"):
                self.renew(unit)
        return self

    def settle(self):
        """Start waiting units, and then send out the crews."""
        for unit in self.line:
            if self.is_short(unit[0]):
                fails = self.blocks[unit[0]].start_failure if self.status[unit] in SOUND else 1
                started = self.copy()
                started.line.remove(unit)
                started.status[unit] = "running"
                ways = [(fails, self.copy().fail(unit, True)), (1 - fails, started)]
                return [(p * q, end) for p, way in ways if p for q, end in way.settle()]
        for unit in list(self.queue):
            repaired = [u for u, status in self.status.items() if status == "in repair"]
            busy = sum(self.team(other) == self.team(unit) for other in repaired)
            if busy < (self.blocks[unit[0]].crews or self.scenario.crews or math.inf):
                self.queue.remove(unit)
                self.status[unit] = "in repair"
        return [(1.0, self)]

    def speed(self, block):
        names = sorted(
            x.name for x, k in zip(self.blocks, self.down(), strict=False) for _ in range(k)
        )
        shared = (
            len(self.status) / (len(self.status) - len(names))
        ) ** self.scenario.sharing_exponent
        listed = [load.speed for load in self.scenario.load if sorted(load.down) == names]
        return listed[0].get(block.name, shared) if listed else shared

    def transitions(self, is_stopped):
        """Rates and states, before `settle`."""
        for unit, status in self.status.items():
            block, later = self.blocks[unit[0]], self.copy()
            later.phase[unit] += 1
            if status == "in repair":
                order, rate = stages(block.repair)
                yield rate, later if later.phase[unit] < order else later.renew(unit)
            elif status in SOUND and block.life and not is_stopped:
                order, rate = stages(block.life)
                rate *= self.speed(block) * (block.dormancy if status == "waiting" else 1)
                if later.phase[unit] < order:
                    yield rate, later
                    continue
                for is_revealed, share, beta in kinds(block):
                    yield rate * share * (1 - beta), self.copy().fail(unit, is_revealed)
        for b, block in enumerate(self.blocks):
            for is_revealed, share, beta in kinds(block) if block.life and not is_stopped else ():
                shocked = self.copy()
                for unit in self.having(b, *SOUND):
                    shocked.fail(unit, is_revealed)
                if self.having(b, *SOUND):
                    yield stages(block.life)[1] * share * beta, shocked

    def beginnings(self):
        for fates in itertools.product([None, True, False], repeat=len(self.status)):
            plant, probability = self.copy(), 1.0
            for unit, fate in zip(self.status, fates, strict=False):
                block = self.blocks[unit[0]]
                p, c = block.probability or 0, block.diagnostic_coverage
                probability *= {None: 1 - p, True: p * c, False: p * (1 - c)}[fate]
                plant.renew(unit)
                if fate is not None:
                    plant.fail(unit, fate)
            if probability:
                plant.test([b for b, x in enumerate(self.blocks) if x.test and x.test.first == 0])
                plant.queue.sort()
                yield from ((probability * p, end) for p, end in plant.settle())


def kinds(block):
    """Whether a failure is revealed, the share of those, and their beta factor."""
    detected = block.beta if block.beta_detected is None else block.beta_detected
    return (True, block.diagnostic_coverage, detected), (
        False,
        1 - block.diagnostic_coverage,
        block.beta,
    )


class EveryState:
    """`fails` is the structure function. The tests must fall on whole numbers."""

    def __init__(self, scenario, fails):
        self.scenario, self.plants, numbers = scenario, [], {}

        def number(plant):
            if numbers.setdefault(plant.key(), len(numbers)) == len(self.plants):
                self.plants.append(plant)
            return numbers[plant.key()]

        initial = [(number(plant), p) for p, plant in Plant(scenario).beginnings()]
        tested = [b for b, block in enumerate(scenario.unit) if block.test]
        rates, jumps = [], {b: [] for b in tested}
        for source, plant in enumerate(self.plants):
            for rate, way in plant.transitions(scenario.stop_when_down and fails(plant.down())):
                rates += [(source, number(end), rate * p) for p, end in way.settle() if rate]
            for b in tested:
                jumps[b] += [(source, number(end), p) for p, end in plant.copy().test([b]).settle()]
        self.initial = np.bincount(*zip(*initial, strict=False), len(numbers))
        self.rates = self._matrix(rates)
        self.jumps = {b: self._matrix(entries) for b, entries in jumps.items()}
        self.downs = np.array([plant.down() for plant in self.plants])
        self.is_down = np.array([fails(plant.down()) for plant in self.plants])
        blocks = range(len(scenario.unit))
        self.in_repair = np.array(
            [[len(p.having(b, "in repair")) for b in blocks] for p in self.plants]
        )

    def _matrix(self, entries):
        matrix = np.zeros((len(self.plants),) * 2)
        for source, target, value in entries:
            matrix[source, target] += value
        return matrix

    def generator(self, absorbing=False):
        rates = self.rates * (~self.is_down[:, None] if absorbing else 1)
        return rates - np.diag(rates.sum(axis=1))

    def jump(self, time, absorbing=False):
        matrix = np.eye(len(self.plants))
        for b, jump in self.jumps.items():
            test = self.scenario.unit[b].test
            first = test.interval if test.first is None else test.first
            if time >= first and (time - first) % test.interval == 0:
                matrix = matrix @ jump
        return np.where(self.is_down[:, None] & absorbing, np.eye(len(matrix)), matrix)

    def between(self, start, end, absorbing=False):
        """The transition matrix from just after a whole time to just before another time."""
        generator, last = self.generator(absorbing), math.ceil(end) - 1
        step, matrix = linalg.expm(generator), np.eye(len(generator))
        for time in range(start + 1, last + 1):
            matrix = matrix @ step @ self.jump(time, absorbing)
        return matrix @ linalg.expm(generator * (end - last))

    def long_run(self, start, period, offset):
        """At this offset into the period that begins at `start`, very many periods later."""
        cycle = self.between(start, start + period) @ self.jump(start + period)
        for _ in range(40):
            cycle = cycle @ cycle
            cycle /= cycle.sum(axis=1, keepdims=True)
        state = self.initial @ self.between(0, start) @ self.jump(start) @ cycle
        return state @ self.between(start, start + offset)

    def mttf(self, start, period):
        up, size = ~self.is_down, len(self.plants)
        timed = np.pad(np.column_stack([self.generator(True), up]), ((0, 1), (0, 0)))
        step = linalg.expm(timed)

        def over(first, last):
            matrix = np.eye(size + 1)
            for time in range(first + 1, last + 1):
                matrix = matrix @ step @ linalg.block_diag(self.jump(time, True), 1)
            return matrix[:size, :size][np.ix_(up, up)], matrix[:size, size][up]

        (lead, early), (cycle, each) = over(0, start), over(start, start + period)
        for _ in range(30):  # doubles the number of periods
            each, cycle = each + cycle @ each, cycle @ cycle
        return self.initial[up] @ (early + lead @ each)
