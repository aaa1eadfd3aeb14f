"""Peaks traced through time, and their isotope patterns."""
