"""Benchmarks. Each returns its figures by name; docs/figures.md holds the current ones."""
