"""The command that fits life distributions to failure records."""

from pathlib import Path
from typing import Annotated, Any

import typer

from relicheck.cli.options import Group, given, option, with_options
from relicheck.cli.outputs import OUTPUT, check_outputs, write_outputs
from relicheck.cli.runtime import working_on
from relicheck.scenarios.errors import InputError, quote

FITTING: Group = {
    "dist": option(
        str, "--dist", "NAME", "exponential, weibull, gamma or lognormal (default: all)."
    ),
    "shape": option(float, "--shape", "NUMBER", "Take this Weibull shape as known."),
    "by": option(str, "--by", "COLUMN", "Fit each group that this column names."),
    "confidence": option(str, "--confidence", "SHARE", "Of each interval (default 0.95)."),
    "time_unit": option(
        str, "--time-unit", "UNIT", "Of ages from dates: s, min, h, d (default), week, month, year."
    ),
    "until": option(str, "--until", "DATE", "Units with no end date have run up to this one."),
    "decimal": option(str, "--decimal", "MARK", "point or comma, where 1,234 could be either."),
    "dates": option(
        str, "--dates", "ORDER", "day-first, month-first, year-first, or serial for day numbers."
    ),
    "encoding": option(str, "--encoding", "NAME", "Such as cp1251, where the file does not tell."),
    "sheet": option(str, "--sheet", "NAME", "The sheet, where several have records."),
}


@with_options(FITTING, OUTPUT)
def fit(
    records: Annotated[str, typer.Argument(metavar="RECORDS", help="A CSV or xlsx file.")],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=HEADING", help="Your own heading for a column. Repeatable."),
    ] = None,
    **options: Any,
) -> None:
    """Fit life laws to failure records.

    The columns are time, with failed and count if you have them. In place of time there may be the
    dates start and end, or the inspections last_ok and found_failed.
    """
    from relicheck.fitting import fits
    from relicheck.results.fit import as_fit
    from relicheck.scenarios.spec import parse

    check_outputs(options)
    arguments = given(options, FITTING) | {"columns": _columns(column or [])}
    settings = parse(fits.FitSettings, arguments, "options")
    with working_on(str(Path(records))):
        result = as_fit(fits.fit(Path(records), settings, "command"))
    write_outputs(result, options)


def _columns(texts: list[str]) -> dict[str, str]:
    columns = {}
    for text in texts:
        name, _, heading = (part.strip() for part in text.partition("="))
        if not name or not heading:
            raise InputError(f"--column {quote(text)} must be NAME=HEADING, as in time=Hours")
        columns[name] = heading
    return columns
