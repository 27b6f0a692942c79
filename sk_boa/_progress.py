"""The progress bar."""

import warnings

from tqdm import TqdmWarning

# In a notebook without ipywidgets it falls back to text, and would say so on every import.
with warnings.catch_warnings():
    warnings.simplefilter("ignore", TqdmWarning)
    from tqdm.auto import tqdm

__all__ = ["tqdm"]
