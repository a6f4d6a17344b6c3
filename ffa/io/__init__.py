"""Readers, archives, stores and catalogs."""
