"""Branching rules: along which coordinate a box is split, and into what parts."""
