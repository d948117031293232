"""The papers' named inputs: the catalogue, official figures and derived series."""
