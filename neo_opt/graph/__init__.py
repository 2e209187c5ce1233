"""The sparse graph core."""
