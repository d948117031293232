"""Paper 2: period indices of fertility, and what moves them."""
