"""Protein groups and their error rate."""
