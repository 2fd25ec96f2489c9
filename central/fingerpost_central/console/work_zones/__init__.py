"""Work zones in the USDOT's Work Zone Data Exchange format (WZDx), out and in."""
