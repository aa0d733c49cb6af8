"""What searches and provers report to: a clock, the incumbent, and their effort."""
