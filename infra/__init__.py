"""What runs `ffa` in production, and the means to try it on one machine."""
