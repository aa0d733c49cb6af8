"""From a file to the table of its jobs."""
