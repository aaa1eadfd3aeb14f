"""A finished search in the browser: a server that only reads, and its pages."""
