"""What is being solved: kernels, budgets, problems and covers."""
