"""Which residues carry the variable modifications of a match."""
