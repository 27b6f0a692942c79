"""Making fits: the runner that hands them out, and the work that a worker does."""
