"""Linear algebra that knows nothing of maps."""
