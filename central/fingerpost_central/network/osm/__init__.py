"""OpenStreetMap extracts: from ways and their tags to links, turns and signals."""
