"""The papers' experiments. Each module is a `common.Study`."""
