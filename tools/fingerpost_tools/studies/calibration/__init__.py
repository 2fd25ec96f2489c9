"""Demand from traffic counts."""
