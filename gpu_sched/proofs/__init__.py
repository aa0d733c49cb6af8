"""Bounds and proofs.

A prover is a generator. It reads the incumbent's cost, reports bounds and better orders to it, and
yields the steps (about a nanosecond each) that it is about to spend, to be rationed.
"""

from collections.abc import Iterator

Prover = Iterator[int]
