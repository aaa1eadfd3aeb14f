"""Peptides as text, and the proteins that they occur in."""
