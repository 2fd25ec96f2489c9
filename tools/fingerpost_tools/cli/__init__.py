"""The `fingerpost` command. Modules here import what they need only when a command runs."""
