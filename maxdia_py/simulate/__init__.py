"""Small seeded experiments with known answers."""
