"""What is done to a whole site: planning it, running it, updating it and asking of it."""
