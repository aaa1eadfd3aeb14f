"""report.html: the diagnostics of a search, in one file that needs no network."""
