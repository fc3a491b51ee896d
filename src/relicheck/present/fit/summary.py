"""Fitted distributions as text: the candidates ranked by AIC, and the best as a line of TOML."""

from collections.abc import Iterator

from relicheck.fitting.fits import Fits
from relicheck.fitting.maximum_likelihood import Parameter
from relicheck.fitting.prediction import mean_life
from relicheck.present.blocks import Block, Grid, Heading, Paragraph
from relicheck.present.formatting import number, percent
from relicheck.scenarios.distributions import DistributionSpec


def describe(fits: Fits) -> Iterator[Block]:
    """The fit to all the records, or to each group in turn."""
    groups: dict[str, Fits] = {f"{fits.records}: {name}": one for name, one in fits.groups.items()}
    for title, group in (groups or {fits.records: fits}).items():
        yield Heading(title)
        yield Paragraph(failure_count(group))
        if group.law:
            yield candidates_grid(group)
        yield from map(Paragraph, group.notes)
        if group.law:
            yield as_toml(group.law)


def failure_count(fits: Fits) -> str:
    units, failures = fits.lives.units, fits.lives.failures
    unit = f" Ages are in the unit {fits.time_unit}." if fits.time_unit else ""
    return f"{failures:,} of {units:,} unit{'' if units == 1 else 's'} failed.{unit}"


def candidates_grid(fits: Fits) -> Grid:
    rows = []
    for candidate in fits.candidates:
        cells = [candidate.law.dist, f"{candidate.aic:.2f}", number(mean_life(candidate), 4)]
        for name, parameter in candidate.parameters.items():
            rows.append([*cells, name, number(parameter.estimate, 4), _interval(parameter)])
            cells = ["", "", ""]
    interval = f"{percent(fits.settings['confidence'], 6)} interval"
    ranked = "The least AIC is the best. " if len(fits.candidates) > 1 else ""
    columns = ("law", "AIC", "mean life", "parameter", "estimate", interval)
    return Grid("", columns, rows, "lrrlrl", f"{ranked}Intervals are from the profile likelihood.")


def _interval(parameter: Parameter) -> str:
    _, low, high = parameter
    if low is None:
        return "no bound" if high is None else f"up to {number(high, 4)}"
    return f"{number(low, 4)} or more" if high is None else f"{number(low, 4)} to {number(high, 4)}"


def as_toml(spec: DistributionSpec) -> Paragraph:
    """The line to paste into a scenario."""
    values = spec.model_dump(exclude={"dist"}, exclude_none=True)
    keys = "".join(f", {name} = {number(value)}" for name, value in values.items())
    return Paragraph(f'life = {{ dist = "{spec.dist}"{keys} }}')
