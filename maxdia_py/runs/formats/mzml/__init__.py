"""mzML and mzMLb."""
