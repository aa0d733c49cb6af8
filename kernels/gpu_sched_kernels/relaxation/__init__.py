"""Prices on machine time: each job runs where its own cost plus its dual cost is least."""
