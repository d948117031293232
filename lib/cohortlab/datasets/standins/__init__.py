"""Simulated inputs, each drawn with a seed from a table of data/standins."""
