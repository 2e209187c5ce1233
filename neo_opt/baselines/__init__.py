"""Other overlapping methods, as starts and baselines."""
