"""Probability distributions, as parameters only. Each side has its own mathematics of them."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Discriminator, Field

from relicheck.scenarios import limits
from relicheck.scenarios.forms import LognormalMoments, LognormalMu, WeibullBeta, WeibullEta
from relicheck.scenarios.roles import Role
from relicheck.scenarios.spec import NonNegative, Positive, Problem, Spec

_SHAPE = "1 is a constant failure rate, above 1 is wear-out"


class Exponential(Spec):
    """A constant failure rate, given by `rate` or by `mean`."""

    dist: Literal["exponential"] = "exponential"
    rate: Positive | None = Field(default=None, description="events per unit of time")
    mean: Positive | None = Field(default=None, description="the mean time, 1 / rate")

    def _problems(self) -> Iterator[Problem]:
        if self.rate is None and self.mean is None:
            yield Problem(("mean",), "is missing: an exponential law needs either mean or rate")
        elif self.rate is not None and self.mean is not None:
            yield Problem(("mean",), "and rate are both given: keep one, since mean = 1 / rate")


class Weibull(Spec):
    """Survival exp(-(t / scale) ** shape), with t counted from `location`."""

    forms = (WeibullEta, WeibullBeta)

    dist: Literal["weibull"] = "weibull"
    scale: Positive = Field(description="the age by which 63.2% have failed")
    shape: Positive = Field(description=_SHAPE)
    location: NonNegative | None = Field(
        default=None, description="the age before which nothing fails; none: 0"
    )


class Gamma(Spec):
    """The gamma distribution with mean shape × scale. A whole shape makes it Erlang."""

    dist: Literal["gamma"] = "gamma"
    shape: Positive = Field(description=_SHAPE)
    scale: Positive = Field(description="the mean divided by the shape")


class Lognormal(Spec):
    """The distribution whose natural logarithm is normal."""

    forms = (LognormalMoments, LognormalMu)

    dist: Literal["lognormal"] = "lognormal"
    median: Positive = Field(description="half of all values lie below it")
    sigma: Annotated[Positive, Field(le=limits.MAX_SIGMA)] = Field(
        description="the standard deviation of the natural logarithm"
    )


class Normal(Spec):
    """The normal distribution, truncated at 0."""

    dist: Literal["normal"] = "normal"
    mean: Positive = Field(description="the mean before truncation")
    sd: Positive = Field(description="the standard deviation before truncation")


class Gompertz(Spec):
    """A failure rate that grows exponentially with age t: rate × exp(growth × t)."""

    dist: Literal["gompertz"] = "gompertz"
    rate: Positive = Field(description="failures per unit of time when new")
    growth: NonNegative = Field(description="per unit of time; 0 is a constant failure rate")


class Uniform(Spec):
    """Every value from `low` to `high` is equally likely."""

    dist: Literal["uniform"] = "uniform"
    low: NonNegative = Field(description="the least value")
    high: Positive = Field(description="the greatest value")

    def _problems(self) -> Iterator[Problem]:
        return _empty_range(self.low, self.high)


class Triangular(Spec):
    """A density that rises in a straight line from `low` to `mode`, and falls to `high`."""

    dist: Literal["triangular"] = "triangular"
    low: NonNegative = Field(description="the least value")
    mode: NonNegative = Field(description="the most likely value")
    high: Positive = Field(description="the greatest value")

    def _problems(self) -> Iterator[Problem]:
        yield from _empty_range(self.low, self.high)
        if self.low < self.high and not self.low <= self.mode <= self.high:
            rule = f"must be from low, {self.low:g}, to high, {self.high:g}"
            yield Problem(("mode",), f"is {self.mode:g}, but {rule}")


class Beta(Spec):
    """A share between 0 and 1, with mean a / (a + b)."""

    dist: Literal["beta"] = "beta"
    a: Positive = Field(description="the weight towards 1")
    b: Positive = Field(description="the weight towards 0")


class Fixed(Spec):
    """Always the same value."""

    dist: Literal["fixed"] = "fixed"
    value: NonNegative = Field(description="the one value")


DistributionSpec = Annotated[
    Exponential
    | Weibull
    | Gamma
    | Lognormal
    | Normal
    | Gompertz
    | Uniform
    | Triangular
    | Beta
    | Fixed,
    Discriminator("dist"),
    Role.DISTRIBUTION,
]

# The distributions that can be fitted to records.
Family = Literal["exponential", "weibull", "gamma", "lognormal"]
# The parameter that scales time comes first.
PARAMETERS: dict[Family, tuple[str, ...]] = {
    "exponential": ("mean",),
    "weibull": ("scale", "shape"),
    "gamma": ("scale", "shape"),
    "lognormal": ("median", "sigma"),
}


def _empty_range(low: float, high: float) -> Iterator[Problem]:
    if high <= low:
        rule = f'must be above low, {low:g} (for one value use dist = "fixed")'
        yield Problem(("high",), f"is {high:g}, but {rule}")


def zero_times(**times: DistributionSpec | None) -> Iterator[Problem]:
    """A fixed 0 is a fine share, but as a life or a repair time it would stop the clock."""
    for key, distribution in times.items():
        if isinstance(distribution, Fixed) and distribution.value == 0:
            yield Problem((key, "value"), "is 0, but a time must be above 0")
