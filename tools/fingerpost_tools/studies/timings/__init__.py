"""The signal timings that a town really runs, as a table that an engineer fills in."""
