"""Rewrites a model into one with the same optimum, and maps the answer back."""
