"""Serial kernels for bounds and proofs. They run on the host, in integers only."""

DEAD = 1 << 61
"""The value of a state that no order can use. Two of them still add up within 64 bits."""
