"""What a result adds to its verdict: values at the point, a conflict, or advice."""
