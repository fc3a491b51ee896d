"""What the JSON of every result shares: the version of the format, and strictly valid numbers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

FORMAT = 1


def strict_json(value: Any) -> Any:
    """Plain lists, dicts and numbers, with None for NaN and infinity, which JSON does not have."""
    if isinstance(value, Mapping):
        return {str(key): strict_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(entry) for entry in value]
    if isinstance(value, np.ndarray | np.generic):
        return strict_json(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
