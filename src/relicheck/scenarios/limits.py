"""Every limit on the size of an input. They lie well above real use, and bound time and memory."""

from collections.abc import Mapping

from relicheck.scenarios.errors import InputError

MEGABYTE = 10**6

MAX_SCENARIO_BYTES = 20 * MEGABYTE
MAX_RESULT_BYTES = 250 * MEGABYTE
MAX_NESTING = 32
MAX_ENTRIES = 10_000
MAX_UNITS = 10_000
MAX_COUNT = 10**9
MAX_CHOICES = 100  # in the range of one count, number of crews or test interval
# Products of two or three such numbers still fit into a float.
MAX_MAGNITUDE = 1e100
# The variance of a lognormal distribution overflows at 26.7.
MAX_SIGMA = 25
MAX_XML_NESTING = 100
MAX_XML_TAGS = 1_000_000
MAX_INCLUDES = 1_000

MAX_TABLE_BYTES = 250 * MEGABYTE
MAX_UNPACKED_BYTES = 250 * MEGABYTE
MAX_ROWS = 5_000_000
MAX_CELLS = 30_000_000
MAX_TITLE_ROWS = 100
MAX_GROUPS = 1_000
RECORD_TIMES = (1e-50, 1e50)


def check_shape(data: object, origin: str, key: str = "", depth: int = 0) -> None:
    """Refuse raw scenario data that is nested too deeply, or has too long a list or table."""
    if isinstance(data, Mapping):
        parts = list(data.items())
    elif isinstance(data, list | tuple):
        parts = [(key, entry) for entry in data]
    else:
        return
    if depth >= MAX_NESTING:
        raise too_deep(origin)
    if len(parts) > MAX_ENTRIES:
        size = f"{len(parts):,} entries, but the limit is {MAX_ENTRIES:,}"
        raise InputError(f"{origin}: {key or 'the file'} has {size}: split the system")
    for name, part in parts:
        if not isinstance(part, str | float):  # most parts are, and that is quick to tell
            check_shape(part, origin, str(name), depth + 1)


def too_deep(origin: str) -> InputError:
    return InputError(
        f"{origin}: tables and lists are nested deeper than the limit of {MAX_NESTING} levels, "
        "which no scenario needs: check the brackets"
    )
