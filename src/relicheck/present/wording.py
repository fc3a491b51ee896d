"""Words that tables, plots and exports share."""

from collections import Counter
from collections.abc import Iterable


def together(names: Iterable[str]) -> str:
    """`A, 3 × U` for a set of units in which like ones repeat their name."""
    return ", ".join(name if k == 1 else f"{k} × {name}" for name, k in Counter(names).items())
