"""A site: a network, the boards on it, and the lines that reach them."""
