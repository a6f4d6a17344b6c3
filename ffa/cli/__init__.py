"""The `ffa` command."""
