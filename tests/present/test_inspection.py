"""How plans of inspection read."""

import relicheck
from relicheck.present.models.inspection.summary import unit


def words(result):
    return " ".join(str(result).split())


def test_the_best_plan_is_told_with_its_range_and_savings():
    text = words(relicheck.optimize("pipeline"))
    assert "go out every 46.8834 d. Any period from 39.18 to 56.13 d" in text
    assert "river crossing repair 5 234.4 d" in text
    assert "one period for everything 76.84 d 495.133 56.51 11.4%" in text


def test_a_period_is_never_rounded_across_a_jump(cases):
    fixed = {"life": {"dist": "fixed", "value": 1000}, "strategy": "renew", "prevention_cost": 9}
    changes = {f"object.seal.{key}": value for key, value in fixed.items()}
    text = words(relicheck.optimize(relicheck.load(cases / "sharp-wear-out.toml", set=changes)))
    assert "go out every 999.999 d. Any period from 990.1 to 999.9 d" in text


def test_never_shows_no_period(cases):
    scenario = relicheck.load(cases / "sharp-wear-out.toml", set={"object.seal.loss_rate": 0})
    text = words(relicheck.optimize(scenario))
    assert "never go out" in text
    assert "go out every" not in text


def test_a_large_section_stays_short_and_narrow():
    item = {"life": {"dist": "exponential", "mean": 900}, "inspection_cost": 3, "repair_cost": 9}
    objects = [item | {"name": f"valve {n}", "loss_rate": n} for n in range(1000)]
    lines = str(relicheck.solve({"model": "inspection", "period": 9, "object": objects})).split(
        "\n"
    )
    assert len(lines) < 60
    assert max(map(len, lines)) <= 100
    assert any(line.startswith("valve 999 ") for line in lines)


def test_only_rates_have_a_unit():
    scenario = relicheck.load("pipeline")
    names = ["cost_rate[line]", "gas_lost", "unavailability[valve node]"]
    assert [unit(scenario, name) for name in names] == ["per d", "per d", ""]
