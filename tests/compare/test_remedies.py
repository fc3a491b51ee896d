"""An inconclusive verdict names options, and each of them does lead to a decision."""

import pytest

import relicheck

ONE = {"measures": "unreliability", "engine": "compiled"}
STUDIES = {
    "runs": ("generators", ONE | {"runs": 20_000, "tolerance": 0.02}, {"runs", "tolerance"}),
    "budget": (
        "generators",
        ONE | {"max_events": 2e5, "tolerance": 0.02},
        {"max_events", "tolerance"},
    ),
    "engine": ("ore-mill", {"engine": "simpy", "max_events": 2e4, "tolerance": 0.1}, {"engine"}),
    "estimator": (
        "rare.toml",
        ONE | {"estimator": "plain", "max_events": 2e7, "tolerance": 0.05},
        {"estimator", "absolute_tolerance"},
    ),
    "zero": (
        "rare.toml",
        {
            "claims": {"unreliability": 0},
            "estimator": "plain",
            "runs": 10_000,
            "engine": "compiled",
        },
        {"absolute_tolerance"},
    ),
}


@pytest.mark.parametrize("study", ["runs", "budget", "estimator", "zero"])
def test_each_remedy_decides(study, cases):
    source, options, expected = STUDIES[study]
    source = cases / source if source.endswith(".toml") else source
    remedies = relicheck.verify(source, **options).measures["unreliability"].remedies
    assert remedies.keys() == expected
    for key, value in remedies.items():
        assert relicheck.verify(source, **options | {key: value}).verdict == "agree", key


def test_remedies_are_spelled_as_the_user_would_type_them():
    source, options, _ = STUDIES["engine"]
    assert "Try --engine both, or --max-events " in " ".join(
        str(relicheck.verify(source, **options)).split()
    )
    own = relicheck.verify_model(0.5, lambda rng: rng.random() < 0.5, runs=1000)
    assert "Try runs=200000, or tolerance=0.2." in " ".join(str(own).split())
