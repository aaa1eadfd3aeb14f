"""Checking what a file states against the masses of its sequences."""
