"""The result of `fit`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from relicheck.analytic.distributions import distribution
from relicheck.fitting.estimation import Parameter
from relicheck.fitting.fits import Fits
from relicheck.present.blocks import Block, Grid, Heading, Paragraph, number, percent
from relicheck.present.shown import Shown
from relicheck.scenarios.distributions import DistributionSpec

if TYPE_CHECKING:
    import pandas as pd

    from relicheck.present.plots.panel import Plot
    from relicheck.present.report import Chapter


@dataclass(frozen=True, repr=False)
class Fit(Fits, Shown):
    """Life laws fitted to failure records.

    `law` is the best one, ready for a scenario, and `candidates` has all that were tried, each with
    its `aic` and the intervals of its `parameters`. With `by`, `groups` maps each name to its own
    fit. `lives` holds the records as they were understood.
    """

    @classmethod
    def _of(cls, fits: Fits) -> "Fit":
        groups = {name: cls._of(group) for name, group in fits.groups.items()}
        return replace(cls(**vars(fits)), groups=groups)

    def to_frame(self) -> "pd.DataFrame":
        """One row for each parameter of each law. Records that support none get one row too."""
        import pandas as pd

        rows = [{"group": name} | row for name, fit in self.groups.items() for row in fit._rows()]
        return pd.DataFrame(rows or list(self._rows()))

    def _rows(self) -> Iterator[dict[str, Any]]:
        counts = {"units": self.lives.units, "failures": self.lives.failures}
        for rank, found in enumerate(self.candidates, start=1):
            law = {"rank": rank, "dist": found.law.dist, "aic": found.aic}
            for name, parameter in found.parameters.items():
                yield counts | law | {"parameter": name} | parameter._asdict()
        if not self.candidates:
            yield counts | dict(self.bounds) | {"note": " ".join(self.notes)}

    def _blocks(self) -> list[Block]:
        if not self.groups:
            return list(self._tell(self.records))
        return [
            b for name, fit in self.groups.items() for b in fit._tell(f"{self.records}: {name}")
        ]

    def _plots(self) -> "dict[str, Plot]":
        from relicheck.present.plots import probability

        return probability.offer(self)

    def _chapters(self) -> "list[Chapter]":
        from relicheck.present.report import chapters

        return [chapters.of_fit(self)]

    def _tell(self, title: str) -> Iterator[Block]:
        units, failures = self.lives.units, self.lives.failures
        unit = f" Ages are in the unit {self.time_unit}." if self.time_unit else ""
        yield Heading(title)
        yield Paragraph(f"{failures:,} of {units:,} unit{'' if units == 1 else 's'} failed.{unit}")
        if self.law:
            yield self._grid()
        yield from map(Paragraph, self.notes)
        if self.law:
            yield Paragraph(f"life = {_as_toml(self.law)}")

    def _grid(self) -> Grid:
        rows = []
        for found in self.candidates:
            law = [found.law.dist, f"{found.aic:.2f}", number(distribution(found.law).mean, 4)]
            for name, parameter in found.parameters.items():
                rows.append([*law, name, number(parameter.estimate, 4), _interval(parameter)])
                law = ["", "", ""]
        interval = f"{percent(self.settings['confidence'], 6)} interval"
        ranked = "The least AIC is the best. " if len(self.candidates) > 1 else ""
        columns = ("law", "AIC", "mean life", "parameter", "estimate", interval)
        return Grid(
            "", columns, rows, "lrrlrl", f"{ranked}Intervals are from the profile likelihood."
        )


def _interval(parameter: Parameter) -> str:
    _, low, high = parameter
    if low is None:
        return "no bound" if high is None else f"up to {number(high, 4)}"
    return f"{number(low, 4)} or more" if high is None else f"{number(low, 4)} to {number(high, 4)}"


def _as_toml(law: DistributionSpec) -> str:
    values = law.model_dump(exclude={"dist"}, exclude_none=True)
    keys = "".join(f", {name} = {number(value)}" for name, value in values.items())
    return f'{{ dist = "{law.dist}"{keys} }}'
