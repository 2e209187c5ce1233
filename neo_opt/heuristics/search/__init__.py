"""Local search on the true objective: exchanges of memberships, and moves of whole clusters."""
