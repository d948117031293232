"""For each paper, the scoring of its printed results."""
