"""Readers that turn other tools' files into a Problem."""
