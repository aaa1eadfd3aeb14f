"""Masses, modifications and digestion."""
