"""Which of several near-identical forms made a signal."""
