"""Tuning on a clock: which fit to run next, and how much effort it deserves."""
