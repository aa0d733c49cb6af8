"""Beam search: orders grow a job at a time, and prices say which beginnings are worth keeping."""
