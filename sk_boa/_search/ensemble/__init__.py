"""Blend the candidates that a search has already paid for."""
