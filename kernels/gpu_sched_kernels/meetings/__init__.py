"""Chains share what they have found, at fixed iterations.

At a meeting each chain posts an order, and reads only what the others posted at the meeting before.
So one launch holds a meeting, and a CPU's chain need not wait until the others have come as far.
"""
