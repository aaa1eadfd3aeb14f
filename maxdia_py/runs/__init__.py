"""Readers of DIA runs."""
