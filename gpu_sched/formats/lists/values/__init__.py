"""From the columns to the numbers of an instance."""
