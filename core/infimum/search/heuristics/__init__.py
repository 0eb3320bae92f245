"""Ways to find good feasible points, and to prove them feasible."""
