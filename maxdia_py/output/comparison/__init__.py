"""Which protein groups differ between two conditions."""
