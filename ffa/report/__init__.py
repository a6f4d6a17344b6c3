"""Figures and the report page, made from a published cube alone."""
