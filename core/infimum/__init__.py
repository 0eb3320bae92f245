from infimum.solving import solve
