"""Short forms and other names: the ways in which data sheets and other programs give a time.

A validated scenario holds none of them. They are other spellings of its fields, in files, in the
headings of tables and in dotted keys.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field

from relicheck.scenarios import limits
from relicheck.scenarios.spec import Form, Number, Positive, Problem

_MAX_MU = math.floor(math.log(limits.MAX_MAGNITUDE))


class _ExponentialMean(Form):
    """One number for a whole distribution."""

    def as_fields(self) -> dict[str, Any]:
        (mean,) = dict(self).values()
        return {self.replaces[0]: {"dist": "exponential", "mean": mean}}

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> dict[str, float]:
        time = fields.get(cls.replaces[0], {})
        if time.get("dist") != "exponential":
            return {}
        return dict.fromkeys(cls.model_fields, time.get("mean") or 1 / time["rate"])


class Mttf(_ExponentialMean):
    replaces = ("life",)
    mttf: Positive = Field(description="in place of life: the mean of an exponential one")


class Mtbf(_ExponentialMean):
    replaces = ("life",)
    mtbf: Positive = Field(description="another name for mttf")


class Mttr(_ExponentialMean):
    replaces = ("repair",)
    mttr: Positive = Field(description="in place of repair: the mean of an exponential one")


# The `forms` of a table that has a `life`, and of one that has a `repair` too.
LIFE_FORMS = (Mttf, Mtbf)
LIFE_AND_REPAIR_FORMS = (*LIFE_FORMS, Mttr)
# The `synonyms` of a table that has a `count`.
COUNT_SYNONYMS = {"qty": "count", "quantity": "count"}


class _OtherName(Form):
    def as_fields(self) -> dict[str, Any]:
        return dict(zip(self.replaces, dict(self).values(), strict=True))

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> dict[str, float]:
        return dict.fromkeys(cls.model_fields, fields[cls.replaces[0]])


class WeibullEta(_OtherName):
    replaces = ("scale",)
    eta: Positive = Field(description="another name for a Weibull scale")


class WeibullBeta(_OtherName):
    replaces = ("shape",)
    beta: Positive = Field(description="another name for a Weibull shape")


class LognormalMu(Form):
    replaces = ("median",)
    mu: Annotated[Number, Field(ge=-_MAX_MU, le=_MAX_MU)] = Field(
        description="in place of median: the mean of the natural logarithm, not of the time"
    )

    def as_fields(self) -> dict[str, Any]:
        return {"median": math.exp(self.mu)}

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> dict[str, float]:
        return {"mu": math.log(fields["median"])}


class LognormalMoments(Form):
    replaces = ("median", "sigma")
    mean: Positive = Field(description="with sd, in place of median and sigma: the time's own mean")
    sd: Positive = Field(description="with mean: the standard deviation of the time itself")

    def as_fields(self) -> dict[str, Any]:
        cv = self.sd / self.mean
        return {"median": self.mean / math.hypot(1, cv), "sigma": math.sqrt(math.log1p(cv * cv))}

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> dict[str, float]:
        variance = fields["sigma"] ** 2
        mean = fields["median"] * math.exp(variance / 2)
        return {"mean": mean, "sd": mean * math.sqrt(math.expm1(variance))}

    def _problems(self) -> Iterator[Problem]:
        if not 1 / limits.MAX_MAGNITUDE <= self.sd / self.mean <= limits.MAX_MAGNITUDE:
            rule = f"must be within a factor of {limits.MAX_MAGNITUDE:g} of mean, {self.mean:g}"
            yield Problem(("sd",), f"is {self.sd:g}, but {rule}")
