"""Bounds on the cost over a box, and the incumbent that they are compared with."""
