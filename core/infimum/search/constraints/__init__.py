"""Compiled rules for constraints and integers. A model with neither never loads them."""
