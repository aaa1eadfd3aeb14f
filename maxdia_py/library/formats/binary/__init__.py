"""Readers of other programs' binary libraries."""
