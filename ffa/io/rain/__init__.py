"""Gridded rain: its readers, the archive, and the ways to get at its values."""
