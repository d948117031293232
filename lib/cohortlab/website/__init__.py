"""Pages from a run's outputs."""
