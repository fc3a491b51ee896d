"""Floors below which a measure is too small to matter.

Verifying a tiny value to a share of itself can take any amount of work, and a value of 0 cannot be
verified so at all. Such a measure may instead be shown to lie below a floor, and is then reported
as negligible. The strict test still runs on the same intervals, and stands wherever it decides.
"""

from collections.abc import Mapping

from relicheck.compare.findings import Comparison, Floor
from relicheck.compare.safety_factors import VANISHING_SHARE
from relicheck.simulate.experiment import Measure


def floors(
    given: Mapping[str, Comparison],
    simulated: Mapping[str, Measure],
    tolerance: float,
    *,
    is_asked: bool,
) -> dict[str, Floor]:
    """The highest floor of each solver's value that has one above it. A claim never has.

    A measure that the user asked for by name has a floor only if its value is exactly 0.
    """
    sizes = {
        name: abs(one.analytic)
        for name, one in given.items()
        if name in simulated and one.analytic is not None
    }
    largest: dict[str | None, float] = {}
    for name, size in sizes.items():
        largest[simulated[name].part_of] = max(largest.get(simulated[name].part_of, 0), size)
    found = {}
    for name, size in sizes.items():
        whole, own = simulated[name].part_of, Floor(simulated[name].floor, "its fixed floor")
        size += given[name].analytic_error or 0
        candidates = [own] if size <= (0 if is_asked else VANISHING_SHARE * own.value) else []
        share = f"{100 * tolerance:g}%"
        if whole and whole in sizes:
            candidates.append(Floor(tolerance * sizes[whole], f"{share} of {whole}"))
        elif whole:
            candidates += [
                own,
                Floor(tolerance * largest[whole], f"{share} of the largest {whole}"),
            ]
        if candidates and (size == 0 or not is_asked) and size < max(candidates).value:
            found[name] = max(candidates)
    return found
