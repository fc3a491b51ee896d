"""Scenario files as people save them, and the limits on their size."""

import json
import re

import pytest

import relicheck
from relicheck import InputError
from relicheck.scenarios import limits
from relicheck.scenarios.reading import files

TOML = re.sub(r'"?G1"?', '"Насос"', files.examples()["generators"])


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "plant.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return relicheck.load(path)

    return load


VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Cyrillic code page": lambda text: text.encode("cp1251"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no-break spaces": lambda text: text.replace(" = ", "\xa0=\xa0").replace(": 1", ":\xa01"),
    "a space in a name": lambda text: text.replace('"Насос"', '"Насос "', 1),
    "keywords in capitals": lambda text: text.replace("weibull", "WEIBULL"),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("form", ["toml", "json"])
def test_a_variant_gives_the_same_scenario(load, form, variant):
    clean = load(TOML)
    text = TOML if form == "toml" else json.dumps(clean.to_dict(), indent=1, ensure_ascii=False)
    assert load(VARIANTS[variant](text)).unit == clean.unit


def test_an_unknown_code_page_matters_only_outside_comments(load):
    plain = files.examples()["generators"]
    assert load(("# 泵站\n" + plain).encode("gbk")) == relicheck.load("generators")
    with pytest.raises(InputError, match=r"name is .* encoding .* save the file as UTF-8"):
        load(plain.replace('name = "G1"', 'name = "泵站"').encode("gbk"))


def test_a_saved_result_loads_as_its_scenario(tmp_path):
    scenario = relicheck.load("ore-mill", set={"full_output": 1234})
    relicheck.solve(scenario).save(tmp_path / "result.json")
    assert relicheck.load(tmp_path / "result.json") == scenario


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("model = 'wear'\nperiod = 1,5", "line 2 .* decimal point"),
        ("model = wear", "line 1 .* put text in quotes"),
        ("model = “wear”", "straight quotes"),
        ('unit = "data\\units.csv"', "with / between"),
        ("time,failed\n5,1", "relicheck fit"),
        ('{"model": "wear",\n}', "no comma may follow"),
        ('{"model": "wear", "model": "wear"}', '"model" is given twice'),
        ("", "model is missing"),
        (b"PK\x03\x04", "a scenario is a TOML or JSON file"),
        (TOML.replace("horizon = 10000", "horizon = nan"), "horizon is NaN, but must be a finite"),
        (TOML.replace("horizon = 10000", "horizon = 0x" + "f" * 5000), "horizon is too large"),
        ("a = " + "[" * 40 + "]" * 40, "nested deeper"),
        ("a = " + "[" * 100_000, "nested deeper"),
        ('{"a":' * 100_000, "nested deeper"),
        ("a." * 100_000 + "a = 1", "nested deeper"),
        (f"a = {[0] * (limits.MAX_ENTRIES + 1)}", "a has 10,001 entries"),
        (TOML.replace('"G3"\n', '"G3"\ncount = 10_000_000\n'), "the limit is 10,000"),
        (TOML.replace("horizon = 10000", "horizon = 1e200"), "must be within ±1e\\+100"),
        ("speed = { Насос = 4 }", "put quotes round a key"),
    ],
    ids=lambda text: ascii(text[:25]),
)
def test_a_bad_file_is_explained(load, content, words):
    with pytest.raises(InputError, match=rf"plant\.toml: .*{words}"):
        load(content)


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(limits.MAX_SCENARIO_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 20 MB"):
        relicheck.load(tmp_path / "huge.toml")


def test_a_dict_that_holds_itself_is_refused():
    data = {"model": "wear"}
    data["goal"] = data
    with pytest.raises(InputError, match="nested deeper"):
        relicheck.load(data)


def test_what_is_no_file_is_explained(tmp_path):
    with pytest.raises(InputError, match='did you mean "generators"'):
        relicheck.load("generator")
    with pytest.raises(InputError, match="cannot be read"):
        relicheck.load(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        relicheck.load("x" * 5000 + "\0")
