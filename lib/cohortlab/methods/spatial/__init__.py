"""Paper 6: regression over areas that have neighbours."""
