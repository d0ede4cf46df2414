"""Cycle means and cycle ratios of weighted graphs."""

from .mean import CycleMean, cycle_mean

__all__ = ["CycleMean", "cycle_mean"]
