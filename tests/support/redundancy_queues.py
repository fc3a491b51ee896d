"""Plants under crews and common causes, each with its exact `lost_output` and `degraded`."""

import itertools
import math

import numpy as np
from scipy import special, stats

from support.redundancy_samples import mean_over, plant
from support.shorthand import exponential


def chain(*elements, crews=None, common_cause=0):
    """The Markov chain on the order of the queue. An element is (units, life, repair, output)."""
    tables = [
        {
            "units": n,
            "life": exponential(life),
            "repair": exponential(repair),
            "output_when_down": y,
        }
        for n, life, repair, y in elements
    ]
    scenario = plant(*tables, reality={"crews": crews, "common_cause": common_cause})

    def working(queue):
        return [element[0] - queue.count(index) for index, element in enumerate(elements)]

    def moves(queue):
        for index, count in enumerate(working(queue)):
            if count:
                yield (*queue, index), count / elements[index][1] * (1 - common_cause)
                yield queue + (index,) * count, count / elements[index][1] * common_cause
        for place, index in enumerate(queue[:crews]):
            yield queue[:place] + queue[place + 1 :], 1 / elements[index][2]

    queues = [()]
    for queue in queues:
        queues.extend({after for after, _ in moves(queue)} - set(queues))
    rates = np.zeros((len(queues), len(queues)))
    for row, queue in enumerate(queues):
        for after, rate in moves(queue):
            rates[row, queues.index(after)] += rate
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[0] = 1
    chances = np.linalg.solve(balance, np.eye(len(queues))[0])
    return scenario, mean_over(scenario, list(zip(map(working, queues), chances, strict=True)))


def product_form(mean_lives, *elements, crews, **keys):
    """Any lives, with a list of their means per element, where all repairs are exponential(1).

    A set of k units is down with a probability in proportion to k! / Π min(i, crews) / Π mean life.
    """
    scenario = plant(*elements, reality={"crews": crews}, **keys)
    by_element = [list(enumerate(np.poly([-1 / mean for mean in means]))) for means in mean_lives]
    states = []
    for state in itertools.product(*by_element):
        down, odds = zip(*state, strict=True)
        queueing = math.prod(i / min(i, crews) for i in range(1, sum(down) + 1))
        working = [len(means) - count for means, count in zip(mean_lives, down, strict=True)]
        states.append((working, queueing * math.prod(odds)))
    return scenario, mean_over(scenario, states) / sum(weight for _, weight in states)


def finite_source_queue(units, mean_life, repair, frozen):
    """Exponential lives and one crew, by the chain embedded at the ends of repairs.

    `frozen` is SciPy's form of the `repair`. The cut equations subtract nothing, and so keep the
    digits of a rare loss.
    """
    tails = special.expit(np.arange(-60, 30, 0.1))
    times, weights = frozen.isf(tails), tails * (1 - tails) / np.sum(tails * (1 - tails))
    failing, working = -np.expm1(-times / mean_life), [units - max(k, 1) for k in range(units)]
    left = [1.0]
    for k in range(1, units):
        rises = [stats.binom.sf(k - max(i, 1), working[i], failing) @ weights for i in range(k)]
        left.append(np.dot(left, rises) / ((1 - failing) ** (units - k) @ weights))
    nodes, shares = np.polynomial.legendre.leggauss(40)
    failed = -np.expm1(-np.outer(times, (nodes + 1) / 2) / mean_life)
    all_down = [(weights * times) @ failed**count @ shares / 2 for count in working]
    down = np.dot(left, all_down) / (sum(left) * (weights @ times) + mean_life / units)
    element = {"life": exponential(mean_life), "repair": repair, "units": units}
    return plant(element, reality={"crews": 1}), np.array([100 * down, down])
