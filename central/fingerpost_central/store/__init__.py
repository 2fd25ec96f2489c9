"""The database of everything that boards have logged."""
