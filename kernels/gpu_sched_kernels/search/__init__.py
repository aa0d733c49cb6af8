"""The iterated local search that all shops share."""
