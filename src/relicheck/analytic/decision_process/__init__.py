"""Average-reward Markov and semi-Markov decision processes."""

from relicheck.analytic.decision_process.process import DecisionProcess, OptimalPolicy

__all__ = ["DecisionProcess", "OptimalPolicy"]
