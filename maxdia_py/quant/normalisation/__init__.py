"""The factors that put all runs on one scale."""
