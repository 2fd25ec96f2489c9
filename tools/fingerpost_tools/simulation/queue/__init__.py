"""The built-in traffic model."""
