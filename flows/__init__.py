"""The Prefect project: the stages of `ffa run` and `ffa ingest`, unattended. It holds no science."""
