"""Store each finished fit, and know when it still applies."""
