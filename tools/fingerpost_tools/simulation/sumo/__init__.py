"""SUMO as the traffic model."""
