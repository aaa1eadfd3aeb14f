"""From the chromatograms of matches to the areas of their ions."""
