"""Turns a Python function into a formula, by calling it on symbols that record what is done."""
