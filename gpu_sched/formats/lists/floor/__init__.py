"""The shop-floor rules of a list."""
