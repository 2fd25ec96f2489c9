"""A SUMO scenario's own files: its configuration, roads, signal programs and closures."""
