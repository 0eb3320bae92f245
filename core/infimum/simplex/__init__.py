"""Simplices: studies of their bisection, and the search of one."""
