"""The statistical kernels on labelled, lazy arrays."""
