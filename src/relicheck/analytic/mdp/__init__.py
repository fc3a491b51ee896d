"""Average-reward Markov and semi-Markov decision processes."""

from relicheck.analytic.mdp.process import DecisionProcess, OptimalPolicy

__all__ = ["DecisionProcess", "OptimalPolicy"]
