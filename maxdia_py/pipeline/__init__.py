"""The order of the stages, and their stored results."""
