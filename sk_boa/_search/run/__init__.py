"""The engine that the searches and the selector share."""
