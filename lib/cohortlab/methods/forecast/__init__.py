"""Completing the cohorts that are still having children."""
