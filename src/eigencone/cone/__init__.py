"""What maps and solvers share: the interface of a map, points, faces, graphs and policies."""
