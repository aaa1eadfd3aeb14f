"""What is measured at a match."""
