"""Pseudo-spectra for DDA search engines, after DIA-Umpire (Tsou et al. 2015)."""
