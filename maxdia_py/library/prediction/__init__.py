"""Libraries predicted from protein sequences."""
