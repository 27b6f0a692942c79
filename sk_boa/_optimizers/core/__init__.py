"""The interface of a method, and what all methods share."""
