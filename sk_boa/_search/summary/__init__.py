"""What a fitted search found, read from its attributes alone."""

from .edges import Edge, find_costly_edges, find_edges
from .report import Summary

__all__ = ["Edge", "Summary", "find_costly_edges", "find_edges"]
