"""Settings, and the files that translate into them."""
