"""Experimental designs, as MaxQuant's table or as SDRF."""
