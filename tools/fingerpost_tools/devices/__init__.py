"""Working with real boards: flashing them, probing them and listening to their lines."""
