"""The published methods, which keep their papers' rules. `choices.METHODS` points to each."""
