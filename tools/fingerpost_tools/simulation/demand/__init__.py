"""Who drives where, and when."""
