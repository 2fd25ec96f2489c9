"""Studies of recorded uplinks and counts."""
