"""Maps in which each coordinate takes the best of its rows. Choosing one row for each is a policy."""

from .affine import NEARLY_ONE, AffineChoices, rewards_of
from .linear import LinearChoices
from .rows import Choices

__all__ = ["NEARLY_ONE", "AffineChoices", "Choices", "LinearChoices", "rewards_of"]
