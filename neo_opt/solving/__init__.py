"""The front door: `solve`, the heuristics on their own, and their result."""
