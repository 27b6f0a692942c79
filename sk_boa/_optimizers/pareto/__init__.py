"""Several objectives: the points that no other dominates, and moves among them."""
