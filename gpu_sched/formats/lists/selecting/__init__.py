"""Which rows are planned."""
