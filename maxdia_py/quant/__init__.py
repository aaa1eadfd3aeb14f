"""Signals, normalisation and MaxLFQ."""
