"""Covering many boxes with few, and finding those that touch."""
