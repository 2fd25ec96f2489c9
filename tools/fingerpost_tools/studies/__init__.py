"""What a traffic engineer asks of a scenario or of recorded data."""
