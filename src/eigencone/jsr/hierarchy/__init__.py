"""Upper bounds from the eigenproblems of Gaubert and Stott."""
