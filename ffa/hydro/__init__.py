"""Terrain, losses, routing and storm transposition, on plain arrays."""
