"""Methods whose points are permutations."""
