"""The chain that a decision process becomes under a fixed policy."""

from relicheck.analytic.markov.long_run import SemiMarkovChain as Chain

__all__ = ["Chain"]
