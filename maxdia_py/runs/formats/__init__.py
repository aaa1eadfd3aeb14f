"""One reader for each format of runs."""
