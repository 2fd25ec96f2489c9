"""From the history of link speeds to their next three hours."""
