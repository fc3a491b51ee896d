from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run and every machine, and no verdict from the clock.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# `pytest.approx` allows an absolute error of 1e-12 unless told otherwise, whatever `rel` says, so 0
# would pass for a probability of 1e-27. Here that allowance is only for an expected 0.
# tests/analytic/test_markov.py checks that this takes effect.
type(pytest.approx(0.0)).DEFAULT_ABSOLUTE_TOLERANCE = property(
    lambda approx: 0 if approx.expected else 1e-12
)


@pytest.fixture(scope="session")
def cases():
    """The folder of scenario files that are not bundled examples."""
    return Path(__file__).parent / "cases"
