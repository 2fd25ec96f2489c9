"""From observations to travel times."""
