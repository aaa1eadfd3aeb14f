"""Library entries placed on the peaks of a run."""
