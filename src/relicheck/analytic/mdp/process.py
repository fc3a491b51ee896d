"""Multichain policy iteration, for the policy with the most reward per unit of time.

Action a in state s earns r(s, a), lasts τ(s, a) on average and leads to s' with probability
P(s, a, s'). The best gains g and a bias h solve

    g = max_a P g,    h = max_a (r - g τ + P h) over the actions that attain the first maximum.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from relicheck.analytic.markov.long_run import SemiMarkovChain
from relicheck.arrays import Flags, Floats, Indices
from relicheck.scenarios.errors import InputError

ROW_SUM_TOL = 1e-6  # how far typed probabilities may be from adding up to 1
TIE_TOL = 1e-12  # two values that differ by less than this share of their terms count as equal
MAX_ITERATIONS = 1000  # only a guard against cycling through rounding


@dataclass(frozen=True)
class OptimalPolicy:
    """The best action in each state, and the long-run reward per unit of time that it earns."""

    # From the starting state. Both it and the best possible gain lie between `low` and `high`.
    gain: float
    low: float
    high: float
    policy: tuple[int, ...]
    # From each state. The gains differ only if some states cannot reach others.
    gains: tuple[float, ...]
    bias: tuple[float, ...]
    converged: bool


class DecisionProcess:
    """A finite Markov or semi-Markov decision process, judged by its reward per unit of time.

    `transitions[s, a, t]` is the probability that action a in state s leads to state t.
    `rewards[s, a]` is what that step earns on average, or `-inf` if a cannot be chosen in s.
    `durations[s, a]` is how long it lasts on average. One number stands for all.
    """

    def __init__(
        self, transitions: ArrayLike, rewards: ArrayLike, durations: ArrayLike = 1.0
    ) -> None:
        matrix, self.rewards = _numbers("transitions", transitions), _numbers("rewards", rewards)
        times = _numbers("durations", durations)
        _check_shapes(matrix, self.rewards, times)
        allowed = ~np.isneginf(self.rewards)
        # What is written for an action that cannot be chosen does not matter.
        matrix[~allowed] = np.eye(1, len(matrix))
        self.durations = np.where(allowed, times, 1.0)
        _check_values(matrix, self.rewards, self.durations)
        self.transitions = matrix / matrix.sum(axis=2, keepdims=True)

    def solve(self, start: int = 0) -> OptimalPolicy:
        """The policy that is best from every state, with its gain from the state `start`."""
        states = np.arange(len(self.rewards))
        if not isinstance(start, int | np.integer) or not 0 <= start < len(states):
            raise InputError(f"start is {start!r}, but must be a state from 0 to {states[-1]}")
        improved = (self.rewards / self.durations).argmax(axis=1)
        for _ in range(MAX_ITERATIONS):
            policy = improved
            chosen = states, policy
            chain = SemiMarkovChain(self.transitions[chosen], self.durations[chosen])
            rewards = self.rewards[chosen]
            gains, bias = chain.gains(rewards), chain.bias(rewards)
            values, rounding = _action_values(self, gains, bias)
            stays = values[chosen] >= values.max(axis=1) - rounding
            if stays.all():
                break
            if (loses_gain := np.isneginf(values[chosen])).any():
                stays = ~loses_gain
            improved = np.where(stays, policy, values.argmax(axis=1))
        # No policy beats the gain by more than the greatest excess.
        excess = (values - bias[:, None]) / self.durations
        slack = TIE_TOL / 100 * float(chain.gains(np.abs(rewards) + np.abs(bias))[start])
        gain = float(gains[start])
        return OptimalPolicy(
            gain=gain,
            low=gain + min(float(excess[chosen].min()), 0) - slack,
            high=gain + max(float(excess.max()), 0) + slack if stays.all() else np.inf,
            policy=tuple(policy.tolist()),
            gains=tuple(gains.tolist()),
            bias=tuple(bias.tolist()),
            converged=bool(stays.all()),
        )


def preferences(process: DecisionProcess, best: OptimalPolicy) -> tuple[Indices, Floats]:
    """The first of the equally best actions in each state, and the value of every action."""
    values, rounding = _action_values(process, np.array(best.gains), np.array(best.bias))
    return (values >= (values.max(axis=1) - rounding)[:, None]).argmax(axis=1), values


def _action_values(process: DecisionProcess, gains: Floats, bias: Floats) -> tuple[Floats, Floats]:
    """r - g τ + P h, or -inf for an action that loses gain; and each state's rounding error."""
    next_gains = np.where(np.isneginf(process.rewards), -np.inf, process.transitions @ gains)
    keeps_gain = next_gains >= next_gains.max(axis=1, keepdims=True) - TIE_TOL * np.abs(gains).max()
    charge = gains[:, None] * process.durations
    values = process.rewards - charge + process.transitions @ bias
    terms = np.abs(process.rewards) + np.abs(charge) + process.transitions @ np.abs(bias)
    rounding = TIE_TOL * np.where(keeps_gain, terms, 0).max(axis=1)
    return np.where(keeps_gain, values, -np.inf), rounding


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, with rows of one length") from None


def _check_shapes(transitions: Floats, rewards: Floats, durations: Floats) -> None:
    if rewards.ndim != 2 or not rewards.size:
        raise InputError(f"rewards has shape {rewards.shape}, but must be (states, actions)")
    if transitions.shape != (wanted := (*rewards.shape, len(rewards))):
        raise InputError(
            f"transitions has shape {transitions.shape}, but must be (states, actions, states), "
            f"which is {wanted} for these rewards"
        )
    if durations.shape not in ((), rewards.shape):
        raise InputError(
            f"durations has shape {durations.shape}, but must be one number or {rewards.shape}, "
            "like rewards"
        )


def _check_values(transitions: Floats, rewards: Floats, durations: Floats) -> None:
    _require("rewards[{}] is", rewards, rewards < np.inf, "be finite, or -inf to forbid the action")
    best = rewards.max(axis=1)
    _require("rewards[{}] is all", best, best > -np.inf, "allow one action at least")
    lasting = np.isfinite(durations) & (durations > 0)
    _require("durations[{}] is", durations, lasting, "be a finite time above 0")
    _require("transitions[{}] is", transitions, transitions >= 0, "be a probability")
    totals = transitions.sum(axis=2)
    rule = "add up to 1 (to forbid the action, make its reward -inf)"
    _require("transitions[{}] adds up to", totals, np.abs(totals - 1) <= ROW_SUM_TOL, rule)


def _require(subject: str, values: Floats, valid: Flags, rule: str) -> None:
    if not valid.all():
        place = tuple(np.argwhere(~valid)[0])
        subject = subject.format(", ".join(map(str, place)))
        raise InputError(f"{subject} {values[place]:.8g}, but must {rule}")
