"""Bruker timsTOF folders."""
