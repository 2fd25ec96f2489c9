"""The signal: it runs the lamps of one junction."""
