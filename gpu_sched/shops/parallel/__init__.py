"""Parallel machines, where a plan is a queue of jobs for each."""
