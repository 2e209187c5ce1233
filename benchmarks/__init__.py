"""Our methods beside their peers. Run one with ``python -m benchmarks.NAME``."""
