"""Exact methods, and the parts that the provers of all shops share."""
