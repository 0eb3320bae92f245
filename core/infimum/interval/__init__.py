"""Interval arithmetic on packs of eight lanes, and the `Interval` class built on it."""
