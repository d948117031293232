"""Paper 1: model age schedules, and competing causes."""
