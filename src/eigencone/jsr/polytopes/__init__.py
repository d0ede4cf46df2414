"""Upper bounds from invariant polytopes. Only `hull` knows what set a list of vertices stands for."""
