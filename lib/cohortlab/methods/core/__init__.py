"""What every subject shares: types, Lexis surfaces, life tables, graduation and optimisers."""
