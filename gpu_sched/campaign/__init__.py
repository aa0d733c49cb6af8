"""Grids of runs that are stored as they finish, resume, and spread over cores or a cluster."""
