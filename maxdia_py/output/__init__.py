"""The files that a search writes."""
