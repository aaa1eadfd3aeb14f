"""Error rates, as functions of plain arrays."""
