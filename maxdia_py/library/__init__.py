"""Spectral libraries: reading, consolidation, decoys and prediction."""
