"""The kinds of study: each has its settings and its stages."""
