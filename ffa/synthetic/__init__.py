"""Seeded synthetic terrain, rain and gauges for demos, tests and benchmarks."""
