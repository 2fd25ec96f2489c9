"""The beacon: it answers vehicles from its table, counts them, and logs both."""
