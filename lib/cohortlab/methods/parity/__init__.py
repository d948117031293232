"""Paper 4: fertility tables by marriage and parity."""
