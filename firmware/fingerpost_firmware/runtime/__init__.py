"""What every role runs on: the main loop, the line, the log, the clock and the flash."""
