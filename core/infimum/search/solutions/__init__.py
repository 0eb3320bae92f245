"""From the boxes that a search leaves to its minimizers and its result."""
