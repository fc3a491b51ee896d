"""The report's chapter on a life-data fit."""

import math
from pathlib import Path

from relicheck.fitting.fits import Fits
from relicheck.fitting.selection import CONFIDENCE
from relicheck.present.blocks import Block, Grid
from relicheck.present.fit import summary
from relicheck.present.formatting import number
from relicheck.present.plots.panel import Plots
from relicheck.present.report.inputs import inline
from relicheck.present.report.page import Chapter, literal, python_call, version_of

_ASSUMPTIONS = (
    "The lives are independent, and those fitted together follow one law.",
    "When a unit was withdrawn or inspected has nothing to do with how soon it would fail.",
    "Each age counts from new, and no failed unit is missing from the records.",
)
_LIMITS = (
    "The best of these laws need not be a good one: see whether the points follow its line.",
    "Beyond the oldest age in the records, the law is an extrapolation.",
)


def chapter(fits: Fits, plots: Plots) -> Chapter:
    results: list[Block] = []
    headline, lead = "No law can be fitted", [summary.failure_count(fits), *fits.notes]
    if fits.groups:
        fitted = sum(group.law is not None for group in fits.groups.values())
        headline = f"A law for {fitted} of {len(fits.groups)} groups"
        lead = [f"In all, {fits.lives.failures:,} of {fits.lives.units:,} units failed."]
        results = list(summary.describe(fits))
    elif fits.law:
        keys = fits.law.model_dump(exclude_none=True).items()
        headline = inline({key: number(v, 4) if isinstance(v, float) else v for key, v in keys})
        results = [summary.candidates_grid(fits), summary.as_toml(fits.law)]
    records = "records" if fits.records == "records" else literal(fits.records)
    return Chapter(
        "Fit report",
        Path(fits.records).name,
        headline.capitalize(),
        lead,
        results,
        plots,
        assumptions=_ASSUMPTIONS,
        limits=_LIMITS,
        inputs=[_records_grid(fits)] if plots else [],
        call=python_call("fit", records, fits.settings, confidence=CONFIDENCE),
        version=version_of(fits.saved),
    )


def _records_grid(fits: Fits) -> Grid:
    """How many exact failures, interval-censored failures and suspensions were read."""
    rows = []
    for name, group in fits.groups.items() or [("all", fits)]:
        low, high, count = group.lives.low, group.lives.high, group.lives.count
        kinds = low == high, (low < high) & (high < math.inf), high == math.inf
        oldest = max(low.max(initial=0), high[high < math.inf].max(initial=0))
        rows.append([name, *(f"{count[kind].sum():,.0f}" for kind in kinds), number(oldest)])
    age = f"oldest age ({fits.time_unit})" if fits.time_unit else "oldest age"
    columns = ("records", "failed at a known age", "found failed", "still working", age)
    return Grid("", columns, rows)
