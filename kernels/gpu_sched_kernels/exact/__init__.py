"""Kernels for bounds and proofs. They run on the host, and work out every bound in integers."""

DEAD = 1 << 61
"""The value of a state that no order can use. Two of them still add up within 64 bits."""
