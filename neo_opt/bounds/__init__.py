"""Lower bounds that can be checked, and exact search."""
