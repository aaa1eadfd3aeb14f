"""Labelled channels: their libraries, their search, and the evidence for each."""
