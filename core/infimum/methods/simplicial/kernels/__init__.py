"""Compiled cuts and bounds for the simplicial search."""
