"""The sites of modifications in the tables and plots."""
