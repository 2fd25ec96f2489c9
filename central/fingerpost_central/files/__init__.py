"""Reading and writing users' files: text, tables, XML, TOML and dates."""
