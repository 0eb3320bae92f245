"""Kinds of job with a model of their own."""
