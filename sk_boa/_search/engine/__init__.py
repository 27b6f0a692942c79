"""The one loop that every search runs, its score table, and the results that come of it."""
