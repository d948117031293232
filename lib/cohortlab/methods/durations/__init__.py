"""Paper 5: waits between events, and their convolutions."""
