"""A simplex method for solving a sparse LP again after a small change."""
