"""Papermill runs, parameters, the cache and sweeps. Nothing here knows demography."""
