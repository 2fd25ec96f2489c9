"""The central's counterpart of each roadside role: its entry in the site file, and its dialogue."""
