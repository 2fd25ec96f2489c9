"""The road network: directed links, and the turns allowed between them."""
