"""Contractors: steps that shrink or drop a box, and lose no global minimizer."""
