"""A checked problem: its schema, its expression graph and the structure of its sums."""
