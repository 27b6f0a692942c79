"""The six methods from the papers, each written as its difference from BOA."""
