"""Pictures: their common style, and those that belong to no one study."""
