"""The loops that are too slow in NumPy, in C. They are compiled when Fingerpost is installed."""
