"""Runs, rivals, statistics, reports and the papers' tables."""
