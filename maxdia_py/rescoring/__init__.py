"""Features, classifiers and error rates."""
