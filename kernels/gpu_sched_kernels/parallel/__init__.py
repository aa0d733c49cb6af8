"""Parallel machines. An order holds one machine's queue after another, each job with its machine.

The jobs that a kick has taken out wait in a last queue, the pool, which no machine serves.
"""
