"""Local search: a recipe for a problem, chains on a device, and the rounds that drive them."""
