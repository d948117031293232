"""Paper 3: life tables and projections by marital status."""
