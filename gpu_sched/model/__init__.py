"""What a problem is, and what a sequence costs. No search code is used here."""
