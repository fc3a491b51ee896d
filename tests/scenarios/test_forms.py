"""Short forms and other names, wherever a key can be named."""

import math

import pytest
from scipy import stats
from support.shorthand import exponential, weibull

import relicheck
from relicheck import InputError
from relicheck.scenarios.base import real_world
from relicheck.scenarios.laws import Exponential, Lognormal, Weibull


def plant(top=(), **keys):
    unit = {"name": "pump", **keys}
    return {"model": "load-sharing", "horizon": 100, "needed": 1, "unit": [unit], **dict(top)}


def moments(spec):
    twin = stats.lognorm(spec.sigma, scale=spec.median)
    return pytest.approx((twin.mean(), twin.std()), rel=1e-12)


@pytest.mark.parametrize(
    ("model", "entries", "entry", "top"),
    [
        ("load-sharing", "unit", {"mttr": 8}, {"horizon": 1, "needed": 1}),
        ("system", "unit", {"mttr": 8}, {}),
        ("redundancy", "element", {"mttr": 8}, {"full_output": 1}),
        ("inspection", "object", {"repair_cost": 1, "inspection_cost": 1}, {"period": 1}),
        ("replacement", "part", {"failure_cost": 2, "preventive_cost": 1}, {}),
    ],
)
@pytest.mark.parametrize("short", ["mttf", "mtbf"])
def test_every_life_has_a_short_form(model, entries, entry, top, short):
    data = {"model": model, entries: [{"name": "a", short: 500, **entry}], **top}
    (loaded,) = relicheck.load(data).to_dict()[entries]
    assert loaded["life"] == exponential(500)
    assert loaded.get("repair") == (exponential(8) if "mttr" in entry else None)


def test_other_parameters_give_the_same_distribution():
    assert Weibull(eta=3, beta=2) == Weibull(scale=3, beta=2) == Weibull(scale=3, shape=2)
    assert Lognormal(mu=-2, sigma=1) == Lognormal(median=math.exp(-2), sigma=1)
    assert moments(Lognormal(mean=8, sd=20)) == (8, 20)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mttf": -1}, 'unit "pump": mttf is -1, but must be above 0'),
        ({"mttf": 1, "mttr": "soon"}, 'mttr is "soon", but must be a number'),
        ({"mttf": 1, "life": exponential(1)}, "mttf and life are both given"),
        ({"mttf": 1, "mtbf": 1}, "mttf and mtbf are both given"),
        ({"mtff": 1}, 'did you mean "mttf"'),
        ({"life": {"dist": "weibull", "eta": 0, "beta": 1}}, "life.eta is 0"),
        ({"life": weibull(1, 1) | {"beta": 2}}, "life.beta and shape are both given"),
        ({"life": {"dist": "lognormal", "mean": 1}}, "life.sd is missing"),
        ({"life": {"dist": "lognormal", "mean": 1, "sigma": 1}}, "life.mean and sigma are both"),
        ({"life": {"dist": "lognormal", "mu": 900, "sigma": 1}}, "life.mu is 900.*logarithm"),
        ({"life": {"dist": "triangular", "low": 1, "mode": 0, "high": 2}}, "life.mode is 0"),
    ],
)
def test_an_error_names_the_key_as_it_was_written(keys, message):
    with pytest.raises(InputError, match=message):
        relicheck.load(plant(**keys))


@pytest.mark.parametrize(
    ("keys", "changes", "life"),
    [
        ({"life": weibull(1, 2)}, {"unit.pump.mttf": 5}, Exponential(mean=5)),
        ({"mtbf": 1}, {"unit.*.mttf": 5}, Exponential(mean=5)),
        ({"mttf": 1}, {"unit.pump.life.rate": 5}, Exponential(rate=5)),
        ({"mttf": 1}, {"unit.pump.life": weibull(1, 2)}, Weibull(scale=1, shape=2)),
        ({"life": weibull(1, 2)}, {"unit.pump.life.eta": 5}, Weibull(scale=5, shape=2)),
        (
            {"life": {"dist": "Weibull", "eta": 1, "beta": 2}},
            {"unit.pump.life.shape": 3},
            Weibull(scale=1, shape=3),
        ),
        (
            {"life": {"dist": "lognormal", "mean": 8, "sd": 2}},
            {"unit.pump.life.mu": 0, "unit.pump.life.sigma": 2},
            Lognormal(median=1, sigma=2),
        ),
    ],
)
def test_a_dotted_key_may_use_another_form_than_the_file(keys, changes, life):
    assert relicheck.load(plant(**keys), set=changes).unit[0].life == life
    assert relicheck.load(plant(**keys)).changed(changes).unit[0].life == life
    world = real_world(relicheck.load(plant({"reality": {"set": changes}}, **keys)))
    assert world.unit[0].life == life


def test_setting_one_moment_of_a_lognormal_holds_the_other():
    scenario = relicheck.load(plant(life={"dist": "lognormal", "mean": 8, "sd": 2}))
    assert moments(scenario.changed({"unit.pump.life.sd": 5}).unit[0].life) == (8, 5)
    assert moments(scenario.changed({"unit.pump.life.mean": 5}).unit[0].life) == (5, 2)
    with pytest.raises(InputError, match=r"life\.sd is -5"):
        scenario.changed({"unit.pump.life.sd": -5})


def test_a_name_of_the_users_own_is_no_short_form():
    mill = relicheck.load("ore-mill", set={"element.*.uses.life": 1, "element.*.uses.mttf": 2})
    assert {"life": 1, "mttf": 2}.items() <= mill.element[0].uses.items()


def test_stress_varies_and_draws_a_short_form():
    uncertain = {"uncertain": {"unit.pump.mttf": {"dist": "uniform", "low": 400, "high": 600}}}
    vary = {"unit.pump.mtbf": [100, 200]}
    scenario = plant(uncertain, life={"dist": "exponential", "rate": 0.002})
    swept = relicheck.stress(scenario, vary=vary, measures=["mttf"], engine="simpy", runs=10)
    assert [row["analytic"] for row in swept.to_dict()["tables"]["sweep"]] == pytest.approx(
        [100, 200]
    )
    drawn = relicheck.stress(scenario, measures=["mttf"], engine="simpy", runs=10, draws=8)
    for row in drawn.to_dict()["tables"]["draws"]:
        assert row["mttf"] == pytest.approx(row["unit.pump.mttf"])
    with pytest.raises(InputError, match='"mttf" has no value here'):
        relicheck.load(plant(uncertain, life=weibull(1, 2)))


def test_headings_may_be_short_forms(tmp_path):
    table = tmp_path / "units.csv"
    table.write_text("name,MTBF,MTTR,life.dist,life.Eta,life.Beta\na,50,2,,,\nb,,3,weibull,9,2\n")
    first, second = relicheck.load(plant({"unit": str(table)})).unit
    assert (first.life, first.repair) == (Exponential(mean=50), Exponential(mean=2))
    assert (second.life, second.repair) == (Weibull(scale=9, shape=2), Exponential(mean=3))


@pytest.mark.parametrize(
    ("mean", "note"),
    [(100, "removes 16% of it and raises its mean from 100 to 128.8"), (400, "3.2e-05"), (900, "")],
)
def test_a_truncation_that_matters_is_noted(mean, note):
    scenario = plant(life={"dist": "normal", "mean": mean, "sd": 100})
    notes = " ".join(relicheck.solve(scenario).notes)
    assert note in notes
    assert ("unit.pump.life is truncated" in notes) == bool(note)


@pytest.mark.parametrize("heading", ["MTBF", "MTBF h"])
def test_a_column_for_the_reader_beside_the_full_form_is_left_out(tmp_path, heading):
    table = tmp_path / "units.csv"
    table.write_text(f"name,life.dist,life.scale,life.shape,{heading}\na,weibull,9,2,about 8\n")
    [unit] = relicheck.load(plant({"unit": str(table)})).unit
    assert unit.life.scale == 9
    table.write_text(f"name,unavailability,{heading},MTTR\na,0.1,90,10\n")
    mill = {"model": "redundancy", "full_output": 1, "element": str(table)}
    assert relicheck.load(mill).element[0].unavailability == 0.1
