"""From what users give to the plan of a search."""
