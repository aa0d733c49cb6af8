"""Routes. A plan is the mode of every operation, each after all that it waits for."""
