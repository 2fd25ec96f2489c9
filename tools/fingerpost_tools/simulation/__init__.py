"""Traffic for the emulated system to guide."""
