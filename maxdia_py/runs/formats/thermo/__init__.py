"""Thermo RAW files and their filter lines."""
