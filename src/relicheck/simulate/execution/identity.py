"""Whether saved work is the work that is being asked for now.

A job is identified by its data. A user's simulator has none that can be trusted: its name, its
closure and even its source say nothing of the files and modules that it reads. So it is identified
by what it does: it must reproduce the start of the saved sample from the same random numbers.
"""

import dataclasses
import hashlib
import pickle
from collections.abc import Iterable, Mapping, Sequence, Set

import numpy as np
from pydantic import BaseModel

from relicheck.simulate.tally import Tally

# A change that touches k of the repeated runs on average goes unseen with probability exp(-k).
# Repeating a fixed share keeps what can go unseen small beside the standard error.
MIN_REPEATED_SHARE = 0.1
# A small sample of a rare outcome needs more: enough runs to hold this many of those outcomes.
MIN_REPEATED_OUTCOMES = 50
# Another kind of processor may round differently.
ROUNDING_TOL = 1e-10


def key(value: object) -> str:
    """A digest of all of a value's data. A `repr` may leave some out, as an array's does."""
    return hashlib.sha256(ascii(_plain(value)).encode()).hexdigest()


def reproduces(saved: Sequence[Tally], fresh: Iterable[Tally]) -> bool:
    """Whether a stream's running totals pass through the saved ones, as far as is needed."""
    enough = _runs_to_repeat(saved[-1])
    totals = iter(fresh)
    for old in saved:
        new = next(total for total in totals if total.runs >= old.runs)
        sums = [(one.numerator, one.denominator) for one in (new, old)]
        if not np.allclose(sums[0], sums[1], rtol=ROUNDING_TOL, atol=0, equal_nan=True):
            return False
        if old.runs >= enough:
            break
    return True


@np.errstate(all="ignore")
def _runs_to_repeat(tally: Tally) -> float:
    """An outcome that comes once in n runs gives an excess kurtosis of about n.

    A measure that has never varied has no kurtosis, and only the whole sample can vouch for it.
    """
    variance = tally.moment(2)
    varied = np.sqrt(variance) > ROUNDING_TOL * np.abs(tally.numerator) / tally.runs
    rarity = np.where(varied, tally.moment(4) / variance**2 - 3, np.inf).max()
    return float(np.maximum(MIN_REPEATED_SHARE * tally.runs, MIN_REPEATED_OUTCOMES * rarity))


def _plain(value: object) -> object:
    """Pickle alone will not do: its bytes depend on the order of sets and on shared objects."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return "mapping", _plain(list(value.items()))
    if isinstance(value, Set):
        return "set", sorted(map(key, value))
    if isinstance(value, BaseModel):
        return _plain(type(value)), _plain(dict(value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return _plain(type(value)), _plain(fields)
    return pickle.dumps(value)
