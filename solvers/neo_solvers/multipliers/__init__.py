"""Multiplier methods for smooth constrained programs, compiled by JAX."""
