"""Bounds and proofs for parallel machines."""
