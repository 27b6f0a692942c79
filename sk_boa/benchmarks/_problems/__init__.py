"""Test functions, the papers' suites of them, and engineering designs."""
