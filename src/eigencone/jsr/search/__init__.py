"""The lower bound: searches for the word that grows fastest."""
