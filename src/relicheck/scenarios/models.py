"""The one table that joins the layers: a model has a module of this name in each of them."""

import importlib
from typing import Any

MODULES = {
    "load-sharing": "load_sharing",
    "redundancy": "redundancy",
    "wear": "wear",
    "inspection": "inspection",
}


def module_for(model: str, layer: str) -> Any:
    """A model's part of a layer, imported on first use so that no command pays for the others."""
    return importlib.import_module(f"relicheck.{layer}.{MODULES[model]}")
