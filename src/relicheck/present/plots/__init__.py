"""The plotting toolkit, which knows no result: a plot is a function that draws on a `Panel`.

Importing this package imports Matplotlib, and must come before any other import of it. Jupyter sets
MPLBACKEND for its own Python, and a program started from it inherits that. Matplotlib refuses to be
imported if that backend is not installed, though our figures never use one.
"""

import contextlib
import os
import sys

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with contextlib.suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
