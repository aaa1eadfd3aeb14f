"""A finished search in the formats of other tools."""
