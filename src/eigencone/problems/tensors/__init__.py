"""Eigenvalues of tensors, and the centrality of hypergraphs."""
