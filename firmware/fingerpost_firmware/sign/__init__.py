"""The sign: it shows the central's lines."""
