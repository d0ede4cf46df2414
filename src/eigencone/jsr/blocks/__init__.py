"""What the methods share: the blocks of a family, the bounds on each, words, rounding and turns."""
