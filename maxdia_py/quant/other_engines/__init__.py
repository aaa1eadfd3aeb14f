"""Quantities from the tables of other search engines."""
