"""A table is read by the types of its entries' keys, whichever model they belong to."""

from typing import Literal

from relicheck.scenarios.distributions import DistributionSpec
from relicheck.scenarios.reading import lists
from relicheck.scenarios.reading.sources import TableSource
from relicheck.scenarios.spec import Name, Positive, Spec


class Offer(Spec):
    name: Name
    prices: dict[Name, Positive]


class Part(Spec):
    name: Name
    life: DistributionSpec
    maker: Name | None = None
    duty: Literal["light", "heavy"] = "light"
    offer: tuple[Offer, ...] = ()


def test_text_keywords_and_the_users_own_names_are_told_apart(tmp_path):
    path = tmp_path / "parts.csv"
    path.write_text(
        "Name,Life.Dist,Life.Mean,Maker,Duty,Offer.Big Co.Prices.EUR,offer.Big Co.prices.name\n"
        "007,Exponential,500,3,Heavy,12,4\n"
    )
    [entry] = lists.entries(path, TableSource(table=path.name), Part)
    assert Part(**entry) == Part(
        name="007",
        life={"dist": "exponential", "mean": 500},
        maker="3",
        duty="heavy",
        offer=[{"name": "Big Co", "prices": {"EUR": 12, "name": 4}}],
    )
