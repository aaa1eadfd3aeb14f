"""Readers of text libraries that have one record a spectrum."""
