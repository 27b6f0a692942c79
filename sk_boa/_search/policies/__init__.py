"""What to fit next. A policy reads scores and is told the time; it touches no data or file."""
