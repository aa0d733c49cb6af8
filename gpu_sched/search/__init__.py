"""The driver of the local search: chains on a device, their rounds, and when they stop."""
