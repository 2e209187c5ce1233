"""The low-rank program in JAX, scaled so that first-order methods solve it quickly."""
