"""What the kinds that turn rain on terrain into floods have in common."""
