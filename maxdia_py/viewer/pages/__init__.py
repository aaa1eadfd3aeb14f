"""One module for each view. Each turns the query of an address into a `Page`."""
