"""Imports Matplotlib, whatever backend the environment names.

Jupyter sets MPLBACKEND for its own Python, and a program started from it inherits that. Matplotlib
refuses to be imported if that backend is not installed, though our figures never use one.
"""

import contextlib
import os
import sys

if "matplotlib" not in sys.modules and (_named := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _named
    with contextlib.suppress(ValueError):
        matplotlib.rcParams["backend"] = _named
