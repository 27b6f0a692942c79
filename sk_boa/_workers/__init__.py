"""Workers and their threads."""

from .pool import Pool, check_jobs, fetch
from .threads import tell

__all__ = ["Pool", "check_jobs", "fetch", "tell"]
