"""Changing a site's boards, for the command line and the console alike."""
