"""Shortest route trees over links."""
