"""What ``make demo`` runs: prove a clustering of the karate club optimal, and check the proof."""

import subprocess
import sys
from pathlib import Path

import neo_opt as neo

print("Zachary's karate club: 34 members, 2 clusters, and 3 members who may be in both.\n")
problem = neo.Problem.from_graph(neo.datasets.karate(), k=2, alpha=0.1)
result = neo.solve(problem)
print(result, end="\n\n")
for number, members in enumerate(result.cover.clusters()):
    print(f"cluster {number}:", *members)
print("in both:  ", *result.cover.overlaps())

Path("build").mkdir(exist_ok=True)
result.save("build/karate.npz")
check = ["neo_opt/checker.py", "build/karate.npz"]
print("\nThe proof is saved. One file checks it, with NumPy and SciPy alone:")
print("$ python", *check, flush=True)
sys.exit(subprocess.call([sys.executable, "-P", *check]))
