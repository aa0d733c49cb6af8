"""The Lagrangian prover for one machine.

It follows the successive sublimation of Tanaka, Fujikuma and Araki, and its extension to idle time
and setups: a network of the (job, finish) nodes that can still beat the best order, rewards that
raise its shortest path, and then splits that make paths take one more job just once.
"""
