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


@pytest.fixture(scope="session")
def cases():
    """The folder of scenario files that are not bundled examples."""
    return Path(__file__).parent / "cases"
