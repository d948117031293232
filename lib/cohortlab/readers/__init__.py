"""Any file to a checked table. Nothing here knows a paper or an edition."""
