"""Pictures of a search, a result or a comparison. They need the ``plot`` extra."""

from ._contour import contour
from ._importance import importance
from ._parallel import parallel_coordinates
from ._pareto import pareto
from ._progress import boxes, convergence
from ._slices import slices
from ._swarm import swarm
from ._timeline import timeline

__all__ = [
    "boxes",
    "contour",
    "convergence",
    "importance",
    "parallel_coordinates",
    "pareto",
    "slices",
    "swarm",
    "timeline",
]
