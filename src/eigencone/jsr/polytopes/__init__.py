"""Upper bounds from invariant polytopes. The construction leaves it to a hull to say what is covered."""
