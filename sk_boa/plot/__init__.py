"""Pictures of a search, a result or a comparison. They need the ``plot`` extra."""

from ._parameters import importance, parallel_coordinates, slices
from ._progress import boxes, convergence
from ._swarm import swarm

__all__ = ["boxes", "convergence", "importance", "parallel_coordinates", "slices", "swarm"]
