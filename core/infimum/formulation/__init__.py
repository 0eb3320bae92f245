"""The sparse extended formulation of a model: linear rows, and definitions w = op(u, v)."""
