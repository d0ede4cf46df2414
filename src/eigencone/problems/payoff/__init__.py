"""Average rewards of decision processes and games."""

from .mean import MeanPayoff, mean_payoff

__all__ = ["MeanPayoff", "mean_payoff"]
