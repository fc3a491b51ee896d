"""Short ways to write distributions and tolerances."""

import pytest


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def weibull(scale, shape):
    return {"dist": "weibull", "scale": scale, "shape": shape}


def fixed(value):
    return {"dist": "fixed", "value": value}


def within(default):
    """`approx` with this relative tolerance and no absolute one, which would let 0 pass."""
    return lambda expected, rel=default: pytest.approx(expected, rel=rel, abs=0)
