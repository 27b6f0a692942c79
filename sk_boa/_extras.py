"""Say which extra to install when an optional package is missing."""

from __future__ import annotations

from importlib.util import find_spec


def require(package: str, extra: str, purpose: str) -> None:
    try:
        found = find_spec(package) is not None
    except (ImportError, ValueError):
        found = False
    if not found:
        raise ImportError(
            f"{purpose} needs {package}. Install the extra sk-boa[{extra}]: "
            f"pip install '.[{extra}]' in a clone of sk_boa."
        )
