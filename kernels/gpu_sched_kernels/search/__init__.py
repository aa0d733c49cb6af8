"""Local searches. `chain.advance` runs any of them."""
