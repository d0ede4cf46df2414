"""Policy iteration: Howard's on graphs, the multichain one on games, and the spectral one on linear rows."""

from .solvers import PolicyIteration, SpectralSimplex

__all__ = ["PolicyIteration", "SpectralSimplex"]
