"""Quantities of labelled channels, and their ratios."""
