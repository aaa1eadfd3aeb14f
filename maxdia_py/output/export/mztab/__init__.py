"""mzTab 1.0, in the mode Complete and of the type Quantification."""
