"""The published tabu searches, on the engine's move scoring."""
